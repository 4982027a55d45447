import pytest
from typer.testing import CliRunner

from duecare.cli import app
from duecare.core.errors import InputError
from duecare.validation.statistics.plan import plans


def plan(*arguments):
    return CliRunner().invoke(app, ["plan", *arguments], catch_exceptions=False).stdout


def test_the_papers_billion_against_a_hundred_thousand():
    counted, fused = plans(1e-9, 3, [1])
    assert [1 / counted.rate, 1 / fused.rate, counted.frames()] == pytest.approx([1e9, 77_460, 2.996e9], rel=1e-3)
    assert all(words in " ".join(plan().split()) for words in ("1.0e+09", "7.7e+04", "3.0e+10 miles", "37%"))


def test_two_subsystems_can_only_be_counted():
    assert "Fusion, c" not in plan("--subsystems", "2") and "Fusion, c = 7 *" in plan("--assume-c", "7")


@pytest.mark.parametrize(("flag", "value"), [("--target", "2/frame"), ("--target", "1/day"), ("--hz", "nan")])
def test_bad_input_is_named(flag, value):
    with pytest.raises(InputError, match=flag):
        plan(flag, value)
