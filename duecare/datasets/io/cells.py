"""Cells of text as numbers, labels and times."""

import re
import unicodedata
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from duecare.core.text import class_name

_SAMPLE = 2000  # rows
_DATE = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d.*"
_CLOCK = r"\d{1,3}:\d\d:\d\d([.,]\d+)?"
_UNPRINTED = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")
_KEPT_FROM_FORMULA = re.compile(r"^'(?=[-+=@])")


def trimmed(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """A blank is null."""
    cells = pc.utf8_trim_whitespace(cells)
    blank = pc.equal(cells, "")
    return pc.if_else(blank, None, cells) if pc.any(blank).as_py() else cells


def typed(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Whole numbers, numbers or truth values, if all the cells are; else they stay text."""
    if pc.any(pc.starts_with(cells, "\u2212")).as_py():
        cells = pc.replace_substring(cells, "\u2212", "-")
    for kind in (pa.float64(), pa.bool_()):
        with suppress(pa.ArrowInvalid):
            cells[:_SAMPLE].cast(kind)  # failing is slow, so fail early
            values = cells.cast(kind)
            whole = kind == pa.float64() and pc.all(pc.ascii_is_decimal(cells)).as_py()
            return cells.cast(pa.int64()) if whole and pc.max(values).as_py() < 2**63 else values
    return cells


def labels(column: pd.Series, classes: bool) -> pd.Series:
    """Text that looks the same is made the same. A blank is ""."""
    codes, values = pd.factorize(column)
    texts = [str(value).removesuffix(".0") if isinstance(value, float) else _label(value) for value in values.tolist()]
    words = pd.array([*(map(class_name, texts) if classes else texts), ""], "string")
    return pd.Series(words.take(np.where(codes < 0, len(texts), codes)), column.index)


def _label(value: object) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return " ".join(unicodedata.normalize("NFC", _KEPT_FROM_FORMULA.sub("", _UNPRINTED.sub("", text))).split())


def timestamp_seconds(column: pd.Series) -> pd.Series | None:
    """Since 1970 or since midnight, with NaN for what is no time. None if the column does not hold timestamps."""
    if column.dtype.kind not in "mM":
        if column.dtype.kind in "iufb" or column.isna().all():
            return None
        text = column.astype("string").str.replace(",", ".")
        if re.fullmatch(_DATE, first := text.dropna().iloc[0]):
            text = text.where(text.str.fullmatch(_DATE, na=False))
            column = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
        elif re.fullmatch(_CLOCK, first):
            column = pd.to_timedelta(text.where(text.str.fullmatch(_CLOCK, na=False)), errors="coerce")
        else:
            return None
    if column.dtype.kind == "M":
        column = pd.to_datetime(column, utc=True) - pd.Timestamp(0, unit="s", tz="UTC")
    return column / pd.Timedelta(seconds=1)
