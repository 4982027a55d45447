"""The writer of all episodes' tracks."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from duecare.core.files import atomic_path
from duecare.datasets.recordings.recording import TRACKS_VERSION

_REPEATING = ["drive", "time", "id", "kind", "length", "width", "route", "direction", "s_extent", "d_extent"]
_VARYING = ["x", "y", "heading", "vx", "vy", "lane_width", "s", "d", "vs", "vd"]
_ENCODING = {"compression": "zstd", "use_dictionary": _REPEATING, "use_byte_stream_split": _VARYING}


@contextmanager
def tracks_file(path: Path) -> Iterator[Callable[[pd.DataFrame], None]]:
    """Yields `append(table)`. Each table goes to disk at once, and the file gets its name when the block succeeds."""
    with atomic_path(path) as scratch, ExitStack() as opened:
        writer = None

        def append(frame: pd.DataFrame) -> None:
            nonlocal writer
            table = pa.Table.from_pandas(frame, preserve_index=False)
            table = table.replace_schema_metadata({"format_version": str(TRACKS_VERSION), "simulated": "true"})
            writer = writer or opened.enter_context(pq.ParquetWriter(scratch, table.schema, **_ENCODING))
            writer.write_table(table)

        yield append
