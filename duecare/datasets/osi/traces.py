"""The channels of a file, and their messages one at a time. OSI's packages are imported only once a file needs them."""

import lzma
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from enum import Enum
from importlib import import_module
from importlib.util import find_spec
from itertools import count, islice
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from duecare.core.errors import InputError
from duecare.core.inputs import note_input
from duecare.core.reading import file_settings
from duecare.core.text import MB

if TYPE_CHECKING:
    from google.protobuf.message import Message
    from osi3.osi_common_pb2 import Timestamp

M = TypeVar("M", bound="Message")

_SUFFIX = re.compile(r"\.(mcap|osi(\.xz|\.lzma)?)$", re.IGNORECASE)
_STANDARD_NAME = re.compile(r"\d{8}T\d{6}Z_[a-z]+_\d+_\d+_\d+_(.+)")
_HEADER = 4  # bytes, which give the length of the message that follows
_LARGEST = 1000 * MB
_SAMPLE = 20  # messages that a trace's type is told from


class Content(Enum):
    """The types of message that are read, by their codes in a trace's name."""

    GroundTruth = "gt"
    SensorView = "sv"
    SensorData = "sd"


@dataclass(frozen=True)
class Channel:
    """Messages of one type: a whole .osi trace, or one topic of an MCAP file."""

    path: Path
    content: Content
    topic: str | None = None

    @property
    def name(self) -> str:
        return re.sub(r"[^\w.-]+", "_", self.topic or "").strip("_") or trace_name(self.path)

    def error(self, problem: str, number: int | None = None, field: str | None = None) -> InputError:
        """Messages are numbered from 1."""
        topic = f", channel {self.topic}" if self.topic else ""
        message = f", message {number}" if number else ""
        return InputError(problem, file=f"{self.path}{topic}{message}", field=field)

    def messages(self, of_type: type[M]) -> Iterator[tuple[int, M]]:
        """Each with its number."""
        from google.protobuf.message import DecodeError

        records = _trace_records(self) if self.topic is None else _mcap_records(self)
        number = 0
        for number, record in enumerate(records, 1):
            try:
                yield number, of_type.FromString(record)
            except DecodeError:
                raise self.error(f"is damaged, or is no {self.content.name}", number) from None
        if not number:
            raise self.error("there are no messages")


def is_trace(path: Path) -> bool:
    """Whether it is named as an OSI trace or an MCAP file."""
    return bool(_SUFFIX.search(path.name))


def trace_name(path: Path) -> str:
    """Of a name in OSI's convention, only the last part, which is the user's own."""
    stem = _SUFFIX.sub("", path.name)
    return match[1] if (match := _STANDARD_NAME.fullmatch(stem)) else stem


def seconds(stamp: "Timestamp") -> float:
    return stamp.seconds + stamp.nanos / 1e9


def channels_of(path: Path) -> list[Channel]:
    """Those that hold GroundTruth, SensorView or SensorData. There is at least one."""
    if not (find_spec("osi3") and find_spec("mcap")):
        raise InputError("reading OSI needs an extra; in duecare's folder: pip install '.[osi]'", file=path)
    note_input(path)
    if path.suffix.lower() != ".mcap":
        return [Channel(path, _content_of(path))]
    schemas = _mcap_schemas(path)
    known = {f"osi3.{content.name}": content for content in Content}
    if not known.keys() & schemas.values():
        found = ", ".join(sorted(set(schemas.values()))) or "none"
        raise InputError(f"expected a channel of {', '.join(known)}; found {found}", file=path)
    return [Channel(path, known[schema], topic) for topic, schema in schemas.items() if schema in known]


def truth_among(channels: list[Channel], path: Path) -> Channel:
    """A SensorView may hold only what is near its sensor, so GroundTruth goes first."""
    truths = [one for one in channels if one.content is not Content.SensorData]
    if not truths:
        raise InputError("there is only SensorData here; expected GroundTruth or SensorView too", file=path)
    if wanted := file_settings().osi_truth:
        chosen = [one for one in truths if wanted in (one.name, one.topic, one.path.name)]
    else:
        chosen = [one for one in truths if one.name == "truth"]
        chosen = chosen or [one for one in truths if one.content is Content.GroundTruth] or truths
    if len(chosen) != 1:
        found = ", ".join(one.topic or one.path.name for one in truths)
        raise InputError(f"expected the name of the truth, one of {found}", file=path, field="files.osi_truth")
    return chosen[0]


def _content_of(path: Path) -> Content:
    """A trace does not hold its type. But bytes of one type do not parse into placed objects of another."""
    records = list(islice(_trace_records(Channel(path, Content.GroundTruth)), _SAMPLE))
    if not records:
        raise InputError("there are no messages", file=path)
    if fitting := [content for content in (Content.SensorView, Content.GroundTruth) if _fits(records, content)]:
        return fitting[0]
    if named := [content for content in Content if content.value in re.split("[_.]", path.name.lower())]:
        return named[0]
    if _fits(records, Content.SensorData):
        return Content.SensorData
    problem = "cannot tell its type; put _gt_, _sv_ or _sd_ in its name, for GroundTruth, SensorView or SensorData"
    raise InputError(problem, file=path)


def _fits(records: list[bytes], content: Content) -> bool:
    from google.protobuf.message import DecodeError

    of_type = getattr(import_module(f"osi3.osi_{content.name.lower()}_pb2"), content.name)
    for record in records:
        with suppress(DecodeError):
            message = of_type.FromString(record)
            if content is Content.SensorData:
                message.DiscardUnknownFields()
                return message.HasField("timestamp") and message.ByteSize() >= 0.95 * len(record)
            truth = message.global_ground_truth if content is Content.SensorView else message
            if any(one.base.HasField("position") for one in truth.moving_object):
                return True
    return False


def _trace_records(channel: Channel) -> Iterator[bytes]:
    """OSI's own reader takes a trace that is cut short for a whole one."""
    opener = open if channel.path.suffix.lower() == ".osi" else lzma.open
    try:
        with opener(channel.path, "rb") as file:
            for number in count(1):
                if not (header := file.read(_HEADER)):
                    return
                length = int.from_bytes(header, "little")
                if len(header) < _HEADER or length > _LARGEST or len(record := file.read(length)) < length:
                    raise channel.error("the file ends inside this message: it is cut short, or no OSI trace", number)
                yield record
    except (OSError, EOFError, lzma.LZMAError) as error:
        raise channel.error(f"cannot be read: {error}") from None


@contextmanager
def _reading_mcap(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # mcap passes on whatever struct, zstandard and lz4 raise
        detail = str(error)[:100] or type(error).__name__
        raise InputError(f"is cut short, damaged or no MCAP file ({detail})", file=path) from None


def _mcap_schemas(path: Path) -> dict[str, str]:
    """By topic."""
    from mcap.reader import make_reader

    with _reading_mcap(path), path.open("rb") as file:
        reader = make_reader(file)
        summary = reader.get_summary()
        if summary and summary.channels and summary.schemas:
            return {
                one.topic: summary.schemas[one.schema_id].name for one in summary.channels.values() if one.schema_id
            }
        return {one.topic: schema.name for schema, one, _ in reader.iter_messages(log_time_order=False) if schema}


def _mcap_records(channel: Channel) -> Iterator[bytes]:
    from mcap.reader import NonSeekingReader

    with _reading_mcap(channel.path), channel.path.open("rb") as file:
        reader = NonSeekingReader(file, validate_crcs=True)  # the seeking one queues every chunk in file order
        for _, _, message in reader.iter_messages([channel.topic or ""], log_time_order=False):
            yield message.data
