"""The keys of an audit's summary.json. Shares run from 0 to 1, and times are seconds on the recording's clock.

`road_users` counts every track, moving or not. `dangerous_share` is the share of the table's rows in which that road
user is in danger, and `proper_share` the share of duties to brake that fell due and were met. Each of `collisions` has
`drive`, `time`, `ids`, `responsible`, `missed_evasion` and the sentence `why`. Ids are text.

`driving` holds the 50, 90 and 99% quantiles of acceleration, braking and lateral acceleration, each a mean over 0.5 s.
For `brake_min` of 4, 6 and 8 m/s², it also holds the longest response time under which those shares of following are
safe. A vehicle follows when it moves at over 1 m/s with another less than 100 m ahead in its path.
"""

from typing import Any, NotRequired, TypedDict


class CollisionFacts(TypedDict):
    """One collision, and the verdict on it."""

    drive: str
    time: float
    ids: list[str]
    responsible: list[str]
    missed_evasion: list[str]
    judged: bool
    in_doubt: bool
    threshold_time: float | None
    axis: str | None
    why: NotRequired[str]  # these two are added last
    contact: NotRequired[dict[str, float | None]]


class PartRow(TypedDict):
    """A track that is the same road user as the one that it is `of`."""

    drive: str
    id: str
    of: str
    cause: str


class DriveRow(TypedDict):
    """One drive."""

    drive: str
    simulated: bool
    road_users: int
    dangerous_share: float
    situations: int
    proper_share: float | None
    collisions: int


class Variant(TypedDict):
    """The dangerous share under other RSS parameters."""

    changes: dict[str, float]
    dangerous_share: float


class KindRow(TypedDict):
    """How many road users were of one kind, and whose parameters they were given."""

    kind: str
    role: str
    road_users: int


class ResponseRow(TypedDict):
    """How the parties who had one duty responded."""

    duty: str
    proper: int
    improper: int
    not_due: int


class FollowingSet(TypedDict):
    """How much following is at a safe distance under one `brake_min`."""

    brake_min: float
    longest_response_time: dict[str, float | None]  # by the share that is to be safe: p50, p90 and p99
    safe_share: list[float]  # for each of the response times


class FollowingSummary(TypedDict):
    """How closely vehicles follow one another."""

    samples: int
    response_times: list[float]
    sets: list[FollowingSet]


class DrivingSummary(TypedDict):
    """How vehicles are driven. Each rate has its `samples`, and its p50, p90 and p99 in m/s²."""

    acceleration: dict[str, float | None]
    braking: dict[str, float | None]
    lateral_acceleration: dict[str, float | None]
    following: FollowingSummary


class Findings(TypedDict):
    """What the drives add up to. A figure is None where there was nothing to measure it on."""

    drives: int
    road_users: int
    rows: int
    filled_samples: int
    dangerous_share: float | None
    off_map_share: float | None
    unjudged_pairs: int | None
    unjudged_share: float | None
    noise_contacts: list[dict[str, Any]]
    same_road_user: list[PartRow]
    driving: DrivingSummary | None
    sensitivity: list[Variant]
    kinds: list[KindRow]
    noise: dict[str, float | None]  # the median of each field of a TrackError
    situations: int
    responses: list[ResponseRow]
    proper_share: float | None
    collisions: list[CollisionFacts]
    by_drive: list[DriveRow]


class AuditSummary(Findings):
    """The findings, with what they were found in and how."""

    format_version: int
    recording: str
    simulated: bool
    files: int
    refused: list[str]
    warnings: list[str]
    settings: dict[str, Any]
