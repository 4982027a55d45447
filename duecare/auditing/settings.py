"""What `audit` may be told. configs/audit.yaml explains each setting."""

from pydantic import Field, PositiveFloat

from duecare.rss.choice import RssChoice


class AuditSettings(RssChoice):
    """How `audit` judges recorded tracks, and how much of them it draws."""

    speed_tolerance: float = Field(
        default=0.25,
        ge=0,
        description="m/s by which a response may fall short, on top of what the track's noise explains",
    )
    lat_speed_tolerance: float = Field(default=0.2, ge=0, description="the same as speed_tolerance, sideways")
    max_gap: PositiveFloat = Field(
        default=2.0, description="seconds; shorter gaps in a track are filled in, and longer ones split it"
    )
    noise_depth: float = Field(
        default=0.5,
        ge=0,
        description="metres; a gentle overlap of noisy tracks up to this deep is no crash; 0 makes every overlap one",
    )
    sensitivity: bool = Field(default=True, description="also measure the dangerous share under other parameters")
    pictures: int = Field(default=20, ge=0, description="how many collisions the report plays; with 0 it plays nothing")
    maps: int = Field(default=6, ge=0, description="how many maps are drawn")
