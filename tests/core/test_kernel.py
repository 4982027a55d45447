import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import duecare.core
from duecare.core.errors import InputError
from duecare.core.jit.cache import source_hash
from duecare.core.jit.mode import Mode, choose_mode

PACKAGE = Path(duecare.core.__file__).parents[1]
CALLER = """from duecare.core.jit.kernel import kernel
{imports}

@kernel
def caller():
    return {call}
"""
CALLEE = """from duecare.constants import ANSWER
from duecare.core.jit.kernel import kernel

@kernel
def callee():
    return ANSWER
"""
ROWS = """from collections import namedtuple
import numpy as np
from duecare.core.jit.kernel import allocating_kernel, inlined_kernel, kernel
from duecare.core.jit.rows import row_of

CAR = np.dtype([("s", "f8"), ("speed", "f8")])
World = namedtuple("World", "cars moves")

@inlined_kernel
def move(car, seconds):
    car.s += car.speed * seconds

@kernel
def step(world):
    for index in range(len(world.cars)):
        move(world.cars[index], 2)
        world.moves[0] += 1

@kernel
def step_one(batch, index):
    step(row_of(batch, index))

@allocating_kernel
def doubled(values):
    return 2 * values
"""
ROWS_PROBE = """import json, sys
from duecare.rows import *
batch = World(np.array([[(0, 1), (0, 2)], [(10, 3), (20, 4)]], CAR), np.zeros((2, 1), np.int8))
step_one(batch, 1)
private = sorted(name for name in ("linking", "row_pointer") if f"duecare.core.jit.{name}" in sys.modules)
found = batch.cars["s"].tolist(), doubled(batch.moves.ravel()).tolist()
print(json.dumps([found, private, len(step_one.stats.cache_hits)]))
"""
PROBE = "from duecare.caller import caller; print(caller(), len(caller.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    """A package with the real core, in which a kernel calls a second that reads a constant from a third file."""
    folder = tmp_path / "duecare"
    shutil.copytree(PACKAGE / "core", folder / "core")
    (folder / "__init__.py").touch()
    (folder / "constants.py").write_text("ANSWER = 1\n")
    (folder / "callee.py").write_text(CALLEE)
    (folder / "caller.py").write_text(CALLER.format(imports="from duecare.callee import callee", call="callee()"))
    return folder


def run(package, code, mode=""):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(package.parent / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    environment["DUECARE_KERNELS"] = mode
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=package.parent, env=environment, capture_output=True, text=True, check=True)


def test_the_cache_is_reused_until_an_indirectly_imported_module_changes(package):
    cold = run(package, PROBE)
    assert cold.stdout.split() == ["1", "0"]
    assert cold.stderr.count("compiling") == 1

    (package / "unrelated.py").write_text("ANSWER = 3\n")
    warm = run(package, PROBE)
    assert warm.stdout.split() == ["1", "1"]
    assert "compiling" not in warm.stderr

    (package / "constants.py").write_text("ANSWER = 2\n")
    assert run(package, PROBE).stdout.split() == ["2", "0"]


@pytest.mark.parametrize(
    "imports",
    ["from duecare.callee import callee", "from duecare import callee", "from duecare import (\n    callee,\n)"],
)
def test_the_key_follows_each_form_of_import(package, tmp_path, imports):
    (package / "caller.py").write_text(CALLER.format(imports=imports, call="0"))
    same, edited = (shutil.copytree(package, tmp_path / name / "duecare") for name in ("same", "edited"))
    (edited / "constants.py").write_text("ANSWER = 2\n")
    original = source_hash("duecare.caller", package.parent)
    assert source_hash("duecare.caller", same.parent) == original
    assert source_hash("duecare.caller", edited.parent) != original


def test_nothing_is_written_beside_the_code_and_no_cache_is_no_obstacle(package):
    before = sorted(package.rglob("*"))
    (package.parent / "cache").touch()  # a file where the folder should be
    done = run(package, PROBE)
    assert done.stdout.split() == ["1", "0"] and "NUMBA_CACHE_DIR" in done.stderr
    assert sorted(package.rglob("*")) == before


def test_both_modes_compute_the_same_and_keep_their_compiled_code_apart(package):
    (package / "rows.py").write_text(ROWS)
    expected = [[[0, 0], [16, 28]], [0, 4]]
    plain = run(package, ROWS_PROBE, "plain")
    assert json.loads(plain.stdout) == [expected, [], 0] and "plain mode" in plain.stderr
    assert json.loads(run(package, ROWS_PROBE, "plain").stdout) == [expected, [], 1]
    if choose_mode(numba.__version__, None) is Mode.TUNED:
        assert json.loads(run(package, ROWS_PROBE, "tuned").stdout) == [expected, ["linking", "row_pointer"], 0]


def test_only_a_tested_numba_is_tuned_unless_the_user_chooses():
    pinned = re.search(r"^numba==(.*)", (PACKAGE.parent / "constraints.txt").read_text(), re.MULTILINE)[1]
    assert choose_mode(pinned, None) is choose_mode("0.99.0", "tuned") is Mode.TUNED
    assert {choose_mode(version, None) for version in ("0.6.8", "0.62.0", "0.680.1", "0.99.0rc1")} == {Mode.PLAIN}
    assert choose_mode(pinned, "plain") is Mode.PLAIN
    with pytest.raises(InputError, match=r"DUECARE_KERNELS.*tuned or plain"):
        choose_mode(pinned, "fast")
