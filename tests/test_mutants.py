"""`make mutants` is too slow to run every time. These keep its list and its judgement sound."""

import pytest

from tests.mutants import MUTANTS, Mutant, judge, main, out_of_date

TESTS = """from duecare.rule import gap
def test_right(): assert gap(2) == 4
def test_idle(): gap(2)
"""


@pytest.mark.parametrize("rule", MUTANTS)
def test_a_mutant_still_fits_its_file_and_names_a_test(rule):
    assert out_of_date(MUTANTS[rule]) is None


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.setenv("PYTEST_ADDOPTS", "-p xdist.plugin")
    files = {"duecare/__init__.py": "", "duecare/rule.py": "def gap(v): return 2 * v\n", "tests/test_rule.py": TESTS}
    for name, text in (files | {"pyproject.toml": "[tool.pytest.ini_options]\n"}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.mark.parametrize(
    ("broken", "test", "verdict"),
    [
        ("3 * v", "test_right", "caught"),
        ("3 * v", "test_idle", "caught, but by test_rule.py::test_right"),
        ("v * v", "test_right", "NOT NOTICED"),
        ("2 * w", "test_right", "NOT SHOWN"),
        ("2 *", "test_right", "NOT SHOWN"),
    ],
)
def test_only_a_failed_assertion_catches_a_mutant(project, broken, test, verdict):
    is_caught, sentence = judge(Mutant("rule.py", "2 * v", broken, f"test_rule.py::{test}"), project)
    assert sentence.startswith(verdict) and is_caught == verdict.startswith("caught")


def test_a_test_that_fails_anyway_catches_nothing(project, capsys):
    (project / "tests/test_rule.py").write_text(TESTS.replace("== 4", "== 5"))
    assert main({"gap": Mutant("rule.py", "2 * v", "3 * v", "test_rule.py::test_right")}, project) == 1
    assert "With nothing broken" in capsys.readouterr().out
