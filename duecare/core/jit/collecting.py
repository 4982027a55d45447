"""Compiling makes millions of small objects, and Python's collector would spend seconds on looking them over."""

import gc

from numba.core import event

_SELDOM = 1_000_000  # new objects between collections


class CollectSeldom(event.Listener):
    """For Numba's compiler lock, which it holds while it compiles or loads a kernel, and which nests."""

    def __init__(self) -> None:
        self._depth = 0
        self._usual = gc.get_threshold()

    def on_start(self, happening: event.Event) -> None:
        if self._depth == 0:
            self._usual = gc.get_threshold()
            gc.set_threshold(_SELDOM)
        self._depth += 1

    def on_end(self, happening: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            gc.set_threshold(*self._usual)
