"""TensorFlow's container: for each record its length, a checksum of that, its bytes, and a checksum of those."""

import re
import struct
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import google_crc32c

from duecare.core.errors import InputError
from duecare.core.inputs import note_input
from duecare.core.text import MB, open_bytes

_HEADER = struct.Struct("<QI")
_CHECKSUM = struct.Struct("<I")
_MASK_DELTA = 0xA282EAD8
_LARGEST = 500 * MB
_NAME = re.compile(r"\.tfrecords?(-\d+-of-\d+)?(\.gz)?$", re.IGNORECASE)


def is_tfrecord(path: Path) -> bool:
    """By its name, so that a damaged one is called damaged, or else by its first checksum."""
    if _NAME.search(path.name):
        return True
    with open_bytes(path) as file:
        return _length(file.read(_HEADER.size)) is not None


def records(path: Path) -> Iterator[bytes]:
    """One at a time. The first that is damaged ends the file with an InputError."""
    note_input(path)
    with open_bytes(path) as file:
        for number in count(1):
            if not (header := file.read(_HEADER.size)):
                return
            place = f"record {number}"
            if (length := _length(header)) is None:
                raise InputError("its length fails its checksum; expected a TFRecord", file=path, field=place)
            if length > _LARGEST:
                raise InputError(f"expected at most {_LARGEST // MB} MB", file=path, field=place)
            data = file.read(length)
            if len(checksum := file.read(_CHECKSUM.size)) < _CHECKSUM.size:
                raise InputError("the file ends within it; download it again", file=path, field=place)
            if _CHECKSUM.unpack(checksum)[0] != _masked_crc(data):
                raise InputError("it fails its checksum; download the file again", file=path, field=place)
            yield data


def _length(header: bytes) -> int | None:
    if len(header) < _HEADER.size:
        return None
    length, checksum = _HEADER.unpack(header)
    return length if checksum == _masked_crc(header[:8]) else None


def _masked_crc(data: bytes) -> int:
    crc = google_crc32c.value(data)
    return ((crc >> 15 | crc << 17) + _MASK_DELTA) & 0xFFFFFFFF
