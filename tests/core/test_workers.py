import os
import signal
import sys

import pytest

from duecare.core.errors import InputError
from duecare.core.parallel.workers import spread, use_workers

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks workers")


def test_a_closure_runs_in_other_processes_and_comes_back_in_order():
    offset = 10
    with use_workers(2):
        values, workers = zip(*spread(lambda piece: (piece + offset, os.getpid()), range(20)), strict=True)
    assert values == tuple(range(10, 30)) and os.getpid() not in workers
    assert list(spread(lambda _: os.getpid(), range(2))) == [os.getpid()] * 2


def test_bad_input_in_a_worker_is_reported_as_it_would_be_here():
    def work(piece):
        raise InputError("is wrong", file="a.csv", line=piece)

    with use_workers(2), pytest.raises(InputError, match=r"^a.csv, line 3: is wrong$"):
        list(spread(work, [3, 4]))


def test_a_killed_worker_is_not_passed_over():
    with use_workers(2), pytest.raises(InputError, match="killed"):
        list(spread(lambda piece: piece == 3 and os.kill(os.getpid(), signal.SIGKILL), range(6)))


def test_a_worker_can_use_torch_after_its_parent_has_started_torchs_threads():
    import torch

    def work(_):
        return torch.get_num_threads(), float((torch.ones(300, 300) @ torch.ones(300, 300)).exp().isinf().sum())

    here = work(0)[1]
    with use_workers(2):
        assert list(spread(work, range(2))) == [(1, here)] * 2
