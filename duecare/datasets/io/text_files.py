"""Users' text files, decoded under their settings."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from duecare.core.inputs import note_input
from duecare.core.reading import file_settings, warn
from duecare.core.text import MB, parse_json, read_text

MOST_BYTES = 500 * MB


def code_page(path: Path) -> str:
    """For a file that is not Unicode. Numbers are the same in any code page, and only names are at stake."""
    if not (given := file_settings().encoding):
        warn(path, "It is not Unicode, and is read as Windows-1252. If names look wrong, set files.encoding.")
    return given or "cp1252"


def file_text(path: Path, most_bytes: int = MOST_BYTES) -> str:
    note_input(path)
    return read_text(path, most_bytes, partial(code_page, path))


def read_json(path: Path, most_bytes: int = MOST_BYTES, hook: Callable[[dict], Any] | None = None) -> Any:
    return parse_json(file_text(path, most_bytes), path, hook)


def bare_name(path: Path) -> str:
    """Without its extension, or both of them if the last is .gz."""
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def files_in(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    """Those with one of these extensions, in any letter case and packed or not. Office's lock files are left out."""
    files = (path for path in folder.glob("[!.]*") if not path.name.startswith("~$") and not path.is_dir())
    return sorted(path for path in files if path.name.lower().removesuffix(".gz").endswith(suffixes))
