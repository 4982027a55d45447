import os
import subprocess
import sys
from pathlib import Path

import pytest

from duecare.core.errors import InputError
from duecare.envs.settings import SimSettings
from duecare.envs.sim.fleet import parse_mix
from duecare.models.loading import load_policy_or_function

NOISY = """
import logging, sys, warnings
import numpy as np
import duecare.cli

def command():
    print("μ ≤ 2 − é 東")
    print("Łódź", file=sys.stderr)
    warnings.simplefilter("always")  # as libraries do
    np.mean([])
    logging.getLogger("lib").handle(logging.LogRecord("lib", logging.WARNING, np.__file__, 1, "cache", (), None))
    warnings.warn("mine")

duecare.cli.app = command
duecare.cli.main()
"""


def python(*arguments, **variables):
    env = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2]), "PYTHONWARNINGS": ""} | variables
    return subprocess.run([sys.executable, *arguments], env=env, capture_output=True, check=True)


@pytest.fixture(scope="module")
def noisy(tmp_path_factory):
    script = tmp_path_factory.mktemp("noisy") / "script.py"
    script.write_text(NOISY, encoding="utf-8")
    return script


def test_a_cp1252_terminal_gets_every_text_and_only_the_users_own_warnings(noisy):
    done = python(noisy, PYTHONIOENCODING="cp1252")
    assert done.stdout.decode("cp1252").strip() == r"\u03bc <= 2 - é \u6771"
    name, warning, _ = done.stderr.decode("cp1252").splitlines()
    assert name == r"\u0141ód\u017a" and warning.endswith("UserWarning: mine")


def test_a_librarys_warnings_show_when_asked_for(noisy):
    said = python(noisy, PYTHONWARNINGS="default").stderr
    assert b"Mean of empty slice" in said and b"cache" in said


def test_the_colon_of_a_windows_drive_is_no_separator(monkeypatch):
    monkeypatch.setattr("duecare.envs.sim.fleet.check_scenario", lambda name: None)
    assert parse_mix(r"exit, C:\logs,D:/maps/a.osm:2") == {"exit": 0.25, r"C:\logs": 0.25, "D:/maps/a.osm": 0.5}
    for policy, said in (
        (r"C:\no\run", "or the folder of a training run"),
        (r"C:\no\policy.py", "expected module:function"),
        (r"C:\no\policy.py:act", r"C:\\no\\policy.py.*no such file"),
    ):
        with pytest.raises(InputError, match=said):
            load_policy_or_function(policy, SimSettings())
