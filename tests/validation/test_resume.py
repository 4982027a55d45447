"""An interrupted validation goes on from its finished drives."""

import shutil

import pytest

import duecare
from duecare.core.errors import InputError
from duecare.reports.validate import report
from duecare.validation import checkpoint, passes
from tests.validation.small_fleet import write_log

FILES = ["critical_frames.csv", "error_models.json", "evidence.zip", "summary.json"]


class Run:
    """Notes each step of its work, and fails at the one in `stop`."""

    def __init__(self, folder, monkeypatch):
        self.log, self.out = write_log(folder / "log", "abc"), folder / "out"
        survey, judge = passes.survey_drive, passes.judge_drive
        monkeypatch.setattr(checkpoint, "_WORK_PER_SAVE", 0)
        monkeypatch.setattr(report, "write_report", lambda *_: self.step("report"))
        monkeypatch.setattr(
            passes, "survey_drive", lambda log, name, **rest: self.step(f"read {name}") or survey(log, name, **rest)
        )
        monkeypatch.setattr(
            passes, "judge_drive", lambda one, *rest: self.step(f"judge {one.drive.name}") or judge(one, *rest)
        )

    def step(self, name):
        if name == self.stop:
            raise self.error
        self.steps.append(name)

    def __call__(self, stop=None, error=KeyboardInterrupt, **given):
        self.stop, self.error, self.steps = stop, error, []
        settings = ["validation.failures.score_steps=0", "validation.failures.episodes=1"]
        return duecare.validate(self.log, **{"out": self.out, "pac_frames": 0, "workers": 1} | given, settings=settings)

    def interrupt(self, stop):
        with pytest.raises(KeyboardInterrupt):
            self(stop)
        return self.steps


@pytest.fixture
def run(tmp_path, monkeypatch):
    return Run(tmp_path, monkeypatch)


def test_each_step_is_done_once_and_the_result_is_the_same(run, tmp_path, capsys):
    unbroken = run(out=tmp_path / "unbroken")
    assert run.interrupt("read b") == ["read a"]
    assert run.interrupt("judge b") == ["read b", "read c", "judge a"]
    assert run.interrupt("report") == ["judge b", "judge c"]
    assert run() == unbroken and run.steps == ["report"]
    assert "3 of 3 drives are read, and 1 judged" in capsys.readouterr().err
    assert sorted(file.name for file in run.out.iterdir()) == FILES
    assert (run.out / FILES[0]).read_bytes() == (tmp_path / "unbroken" / FILES[0]).read_bytes()
    with pytest.raises(InputError, match="--overwrite"):
        run()


@pytest.mark.parametrize("change", ["input", "setting", "code", "copy", "damage"])
def test_a_change_starts_it_afresh(run, tmp_path, monkeypatch, capsys, change):
    run.interrupt("judge b")
    if change == "input":
        (run.log / "ego.csv").write_text((run.log / "ego.csv").read_text().replace("fog", "ice"))
    elif change == "code":
        monkeypatch.setattr(checkpoint, "source_hash", str)
    elif change == "copy":
        run.out = shutil.copytree(run.out, tmp_path / "copy")
    elif change == "damage":
        next(run.out.rglob("*.drive")).unlink()
    with pytest.raises(KeyboardInterrupt):
        run("read b", assume_c=2 if change == "setting" else None)
    assert run.steps == ["read a"] and "Starting afresh" in capsys.readouterr().err


def test_bad_input_leaves_nothing(run):
    with pytest.raises(InputError):
        run("judge b", InputError("bad"))
    assert not run.out.exists()


def test_neither_a_lost_worker_nor_a_typing_error_costs_the_progress(run):
    with pytest.raises(InputError):
        run("read c", InputError("a worker was killed", field="--workers"))
    with pytest.raises(InputError, match="no sensor"):
        run(sensors="x,w")
    assert run.interrupt("judge a") == ["read c"]
