"""How a user's files differ from what duecare expects."""

from typing import Literal

from pydantic import Field, field_validator

from duecare.core.settings import Settings

Column = Literal[
    "drive", "frame", "time", "id", "kind", "state", "x", "y", "z", "heading", "vx", "vy", "speed", "yaw_rate",
    "length", "width", "lane_width", "score", "occluded", "s", "d", "vs", "vd", "route", "automated",
]  # fmt: skip


class FileSettings(Settings):
    """The `files` section of the settings: the user's names for columns, and the encoding of their text."""

    columns: dict[Column, str] = Field(default_factory=dict, description="our name for a column, and the files'")
    tables: dict[str, dict[Column, str]] = Field(default_factory=dict, description="the same for one table, by name")
    encoding: str | None = Field(default=None, description="the code page of text that is not Unicode")
    osi_host: int | None = Field(default=None, ge=0, description="the id of the ego among an OSI trace's objects")
    osi_truth: str | None = Field(default=None, description="the OSI trace or channel that is the truth")

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        try:
            b"text".decode(name or "ascii")
        except (LookupError, ValueError):
            raise ValueError(f"expected a code page such as cp1251 or shift_jis, got {name!r}") from None
        return name
