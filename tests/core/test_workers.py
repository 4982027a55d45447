import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from duecare.core.errors import InputError
from duecare.core.parallel.workers import spread, use_workers

UNGUARDED = """
import os
from duecare.core.file_settings import FileSettings
from duecare.core.parallel.workers import spread, use_workers
from duecare.core.reading import file_settings, using_file_settings

print("began", flush=True)
def work(_):
    return os.getpid(), file_settings().encoding

with use_workers(2), using_file_settings(FileSettings(encoding="cp1251")):
    workers, encodings = zip(*(answer for _ in range(3) for answer in spread(work, range(4))))
print(os.getpid() in workers, len(set(workers)) <= 2, *set(encodings))
"""


@pytest.fixture(params=["fork", "spawn"] if sys.platform == "linux" else ["spawn"])
def either_start(request, monkeypatch):
    monkeypatch.setenv("DUECARE_START_METHOD", request.param)


def test_a_closure_runs_in_other_processes_and_comes_back_in_order(either_start):
    offset = 10
    with use_workers(2):
        values, workers = zip(*spread(lambda piece: (piece + offset, os.getpid()), range(20)), strict=True)
    assert values == tuple(range(10, 30)) and os.getpid() not in workers
    assert list(spread(lambda _: os.getpid(), range(2))) == [os.getpid()] * 2


def test_bad_input_in_a_worker_is_reported_as_it_would_be_here(either_start):
    def work(piece):
        raise InputError("is wrong", file="a.csv", line=piece)

    with use_workers(2), pytest.raises(InputError, match=r"^a.csv, line 3: is wrong$"):
        list(spread(work, [3, 4]))


def test_a_killed_worker_is_not_passed_over(either_start):
    with use_workers(2), pytest.raises(InputError, match="killed"):
        list(spread(lambda piece: piece == 3 and os._exit(9), range(6)))


def test_a_worker_can_use_torch_after_its_parent_has_started_torchs_threads():
    import torch

    def work(_):
        return torch.get_num_threads(), float((torch.ones(300, 300) @ torch.ones(300, 300)).exp().isinf().sum())

    here = work(0)[1]
    with use_workers(2):
        assert list(spread(work, range(2))) == [(1, here)] * 2


def test_spawned_workers_serve_a_whole_job_with_its_settings_and_do_not_run_the_users_script_again(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(UNGUARDED)
    env = os.environ | {"DUECARE_START_METHOD": "spawn", "PYTHONPATH": str(Path(__file__).parents[2])}
    done = subprocess.run([sys.executable, script], env=env, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("began\nFalse True cp1251\n", "")


def test_work_that_cannot_reach_a_spawned_worker_is_done_here_with_a_warning(monkeypatch, capsys):
    class Unreadable:
        def __reduce__(self):
            return __import__, ("no_such_module",)

    monkeypatch.setenv("DUECARE_START_METHOD", "spawn")
    with use_workers(2):
        for held in (threading.Lock(), Unreadable()):
            assert list(spread(lambda _, held=held: os.getpid(), range(3))) == [os.getpid()] * 3
            assert "runs on one core" in capsys.readouterr().err


def test_an_unknown_start_method_is_refused(monkeypatch):
    monkeypatch.setenv("DUECARE_START_METHOD", "thread")
    with pytest.raises(InputError, match="DUECARE_START_METHOD"), use_workers(2):
        pass
