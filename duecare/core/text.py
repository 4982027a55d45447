"""The one decoder of text files: plain or gzip, in UTF-8, UTF-16, UTF-32 or a legacy code page."""

import codecs
import gzip
import io
import json
import re
import unicodedata
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from duecare.core.errors import InputError

MB = 1 << 20
_MOST_EXPANSION, _SMALL = 200, 50 * MB  # gzip shrinks real tables some ten times; a small file may shrink more
_MARKS = {b"\xff\xfe\0\0": "utf-32", b"\0\0\xfe\xff": "utf-32", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}
_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
Legacy = Callable[[], str]  # asked for a code page only if the text is not Unicode


@contextmanager
def open_bytes(path: Path) -> Iterator[io.BufferedIOBase]:
    """The file's bytes, unpacked if it is gzip. A failure to read is an InputError."""
    try:
        with path.open("rb") as file:
            start = file.peek(4)
            if start.startswith(_ARCHIVES):
                raise InputError("is a workbook or a zip archive; save it as CSV, or unpack it", file=path)
            yield gzip.GzipFile(fileobj=file) if start.startswith(b"\x1f\x8b") else file
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}", file=path) from None


def beginning(path: Path, size: int = 1 << 16) -> str:
    """Enough to recognise a file by. What cannot be decoded is replaced."""
    with open_bytes(path) as file:
        start = file.read(size)
    return start.decode(_unicode_form(start), "replace").removeprefix("\ufeff")


@contextmanager
def open_lines(path: Path, legacy: Legacy) -> Iterator[TextIO]:
    """For a file of any length, whose lines are short. Every line end becomes \\n."""
    encoding = _encoding(lambda: _blocks(path, None), path, legacy)
    with open_bytes(path) as file:
        yield io.TextIOWrapper(file, encoding)  # type: ignore[type-var]


def read_text(path: Path, most_bytes: int, legacy: Legacy) -> str:
    """The whole of a file that unpacks to at most `most_bytes`. Every line end becomes a newline."""
    blocks = list(_blocks(path, most_bytes))
    text = b"".join(blocks).decode(_encoding(lambda: iter(blocks), path, legacy))
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def parse_json(text: str, path: Path, hook: Callable[[dict[str, Any]], object] | None = None) -> Any:
    """`hook` is given each object, and returns what to keep of it."""

    def each_key_once(pairs: list[tuple[str, object]]) -> object:
        if len(found := dict(pairs)) < len(pairs):
            twice = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError("is given twice in one object; keep one", file=path, field=twice[:80])
        return hook(found) if hook else found

    try:
        return json.loads(text, object_pairs_hook=each_key_once)
    except json.JSONDecodeError as error:
        advice = "JSON has no comments, single quotes or comma after the last item"
        raise InputError(f"not valid JSON: {error.msg} ({advice})", file=path, line=error.lineno) from None
    except RecursionError:
        raise InputError("is nested too deeply to be read as JSON", file=path) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("holds a number with thousands of digits", file=path) from None


def class_name(text: str) -> str:
    """`Traffic Light` and `traffic-light` are `traffic_light`."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", text).strip().removesuffix(".").lower())


def _blocks(path: Path, most_bytes: int | None) -> Iterator[bytes]:
    """Without a limit on the whole, there is one on each line."""
    with open_bytes(path) as file:
        total = 0
        stored = path.stat().st_size
        packed: io.BufferedReader | None = getattr(file, "fileobj", None)
        while block := file.read(MB):
            total += len(block)
            if most_bytes and max(total, stored) > most_bytes:
                raise InputError(f"is larger than the limit of {most_bytes / MB:g} MB for such a file", file=path)
            if packed and total > max(_MOST_EXPANSION * packed.tell(), _SMALL):
                raise InputError(f"unpacks to over {_MOST_EXPANSION} times its size; unpack it yourself", file=path)
            if not most_bytes and len(block) == MB and b"\n" not in block and b"\r" not in block:
                raise InputError("has a line beyond the limit of 1 MB; expected a row on each line", file=path)
            yield block


def _unicode_form(start: bytes) -> str:
    """UTF-16 without a byte-order mark shows in the zeros beside its ASCII characters."""
    if marked := [name for mark, name in _MARKS.items() if start.startswith(mark)]:
        return marked[0]
    even, odd = (start[offset:200:2].count(0) for offset in (0, 1))
    return "utf-8-sig" if 4 * max(even, odd) <= len(start[:200]) else "utf-16-be" if even > odd else "utf-16-le"


def _encoding(blocks: Callable[[], Iterator[bytes]], path: Path, legacy: Legacy) -> str:
    """The whole file decides, since its first accent may be on its last line."""

    def fits(encoding: str) -> bool:
        decoder = codecs.getincrementaldecoder(encoding)()
        try:
            for block in blocks():
                decoder.decode(block)
            decoder.decode(b"", True)
        except UnicodeError:
            return False
        return True

    encoding = _unicode_form(next(blocks(), b""))
    if fits(encoding):
        return encoding
    if encoding == "utf-8-sig":
        if fits(encoding := legacy()):
            return encoding
        if encoding == "cp1252":  # which leaves five bytes without a meaning
            return "latin-1"
    raise InputError(f"is not text in {encoding.upper()}; save it as UTF-8", file=path)
