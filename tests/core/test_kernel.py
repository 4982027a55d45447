import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import duecare.core
from duecare.core.jit.kernel import source_hash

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


def run(package, code):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(package.parent / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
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
