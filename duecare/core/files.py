"""Paths, and writes that leave either the old file or the whole new one."""

import json
import math
import os
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A scratch path to write to, which replaces `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        _replace(scratch, path)
    except OSError as error:
        error.filename = str(path) if error.filename in (None, str(scratch)) else error.filename
        raise
    finally:
        scratch.unlink(missing_ok=True)


def _replace(scratch: Path, path: Path) -> None:
    """Windows refuses while another program has either file open, as a virus scanner briefly does with a new one."""
    for pause in (0.02, 0.1, 0.5, 1.0) if sys.platform == "win32" else ():
        with suppress(PermissionError):
            return os.replace(scratch, path)
        time.sleep(pause)
    scratch.replace(path)


def split_at_colon(text: str) -> tuple[str, str]:
    """The two parts of `path:suffix`. The suffix is empty if the last colon is within the path, as a drive's is."""
    path, colon, suffix = text.rpartition(":")
    return (path, suffix) if colon and not {"/", "\\"} & set(suffix) else (text, "")


def remove_scratch(path: Path) -> None:
    """What writers of `path` left when they were killed."""
    for scratch in path.parent.glob(f".[0-9]*.{path.name}"):
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write the same UTF-8 on every system, making the folder if need be."""
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def write_json(path: Path, content: Mapping[str, object]) -> None:
    """Strict JSON: a figure that is not finite is written as null."""
    write_text(path, json.dumps(plain(content), indent=2, allow_nan=False, ensure_ascii=False) + "\n")


def plain(value: object) -> Any:
    """`value` in JSON's own types."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Enum):
        return plain(value.value)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value
