"""Work whose only use is to fill the compile cache while something else is going on."""

import multiprocessing
import os
import signal
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from duecare.core.progress import hide_progress


@contextmanager
def on_a_spare_core(work: Callable[[Path], None]) -> Iterator[None]:
    """`work` gets a scratch folder, and is stopped when the block ends. With no core to spare it is not done."""
    if sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2:
        yield
        return

    def quietly(folder: Path) -> None:
        hide_progress()
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
        with suppress(Exception):  # the real work will meet the same fault, and report it
            work(folder)

    with tempfile.TemporaryDirectory() as scratch:
        (child := multiprocessing.get_context("fork").Process(target=quietly, args=(Path(scratch),))).start()
        try:
            yield
        finally:
            child.kill()
            child.join()
