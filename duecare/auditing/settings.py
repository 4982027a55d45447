"""What `audit` may be told. configs/audit.yaml explains each setting."""

from pydantic import Field, PositiveFloat

from duecare.rss.choice import RssChoice


class AuditSettings(RssChoice):
    """How `audit` judges recorded tracks, and how much of them it draws."""

    speed_tolerance: float = Field(default=0.25, ge=0)
    lat_speed_tolerance: float = Field(default=0.2, ge=0)
    max_gap: PositiveFloat = 2.0
    noise_depth: float = Field(default=0.5, ge=0)
    sensitivity: bool = True
    pictures: int = Field(default=20, ge=0)
    maps: int = Field(default=6, ge=0)
