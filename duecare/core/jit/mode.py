"""Which of the two ways to compile is in use. docs/results.md has what the tuned one gains."""

import os
from enum import StrEnum

import numba

from duecare.core.errors import InputError

# The releases of Numba whose private classes linking.py and row_pointer.py were tested with.
TESTED_NUMBA = ("0.68",)


class Mode(StrEnum):
    TUNED = "tuned"  # reaches into Numba's private classes
    PLAIN = "plain"  # keeps to its documented interfaces


def choose_mode(numba_version: str, asked: str | None) -> Mode:
    """The mode that was `asked` for, or else the quickest that is known to work with this Numba."""
    if not asked:
        release = ".".join(numba_version.split(".")[:2])
        return Mode.TUNED if release in TESTED_NUMBA else Mode.PLAIN
    if asked not in tuple(Mode):
        raise InputError(f"expected tuned or plain, got {asked!r}", field="DUECARE_KERNELS")
    return Mode(asked)


UNCOMPILED: bool = numba.config.DISABLE_JIT  # type: ignore[attr-defined]  # by NUMBA_DISABLE_JIT=1
MODE = Mode.PLAIN if UNCOMPILED else choose_mode(numba.__version__, os.environ.get("DUECARE_KERNELS"))
