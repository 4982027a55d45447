"""What reaches the user's terminal: any text in any encoding, and no warning that is not the user's to mend."""

import codecs
import io
import logging
import shlex
import site
import subprocess
import sys
import sysconfig
import warnings
from pathlib import Path
from typing import Any

_SPELLED = {"−": "-", "–": "-", "—": "-", "≤": "<=", "≥": ">=", "≠": "!=", "×": "x", "±": "+/-", "→": "->", "²": "^2"}


def quoted(word: str) -> str:
    """For a command that the user is to paste. Windows' cmd knows no single quotes."""
    return subprocess.list2cmdline([word]) if sys.platform == "win32" else shlex.quote(word)


def tolerate_any_encoding() -> None:
    """A pipe on Windows takes cp1252, which lacks most signs of mathematics and most people's names."""
    codecs.register_error("duecare.spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and (stream.encoding, stream.errors) != ("utf-8", "surrogateescape"):
            stream.reconfigure(errors="duecare.spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    escaped = character.encode("ascii", "backslashreplace").decode()
    return _SPELLED.get(character, escaped)


def hide_library_warnings() -> None:
    """Those of the user's own code still show. PYTHONWARNINGS=default shows all.

    A filter would not do, since libraries put their own filters first as they are imported.
    """
    if sys.warnoptions:
        return
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    libraries = [Path(__file__).parents[1], *map(Path, folders)]  # a library's warning often names its caller: us
    show = warnings.showwarning

    def is_users(file: str) -> bool:
        return Path(file).is_file() and not any(Path(file).is_relative_to(folder) for folder in libraries)

    def show_if_users(message: Warning | str, category: type[Warning], filename: str, *rest: Any, **named: Any) -> None:
        if is_users(filename):
            show(message, category, filename, *rest, **named)

    warnings.showwarning = show_if_users
    if logging.lastResort:
        logging.lastResort.addFilter(lambda record: record.levelno > logging.WARNING or is_users(record.pathname))
