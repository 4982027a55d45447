"""The shape of `validate`'s summary.json. A figure that is undefined is None.

- `frames`, `dangerous_frames`: a frame is dangerous if some object is at an unsafe distance from the ego both along
  and across the lane.
- `sensors.NAME.miss`: frames that are dangerous in truth and safe for the subsystem.
- `sensors.NAME.ghost`, `.either`: the reverse, and both kinds together.
- `sensors.NAME.missed_response`, `.needless_response`: frames in which the truth limits the ego in a direction where
  the subsystem does not, and the reverse.
- `sensors.NAME.any_miss`, `.any_ghost`, `.any_error`: a miss or a missed response; a ghost or a needless one; any of
  them. Targets and the report count these.
- `count`, `rate`, `upper`, `bursts` in those: frames; their share of the `frames` that the subsystem covered; a
  one-sided 95% bound on it; bursts.
- `sensors.NAME.smoothed`: the `count` and `rate` of each of those with estimated velocities smoothed both ways in
  time. Null if it gives its own.
- `sensors.NAME.depth`, `.missed_runs`: how bad its misses are.
- `sensors.NAME.margin`: the margin that would cure them, and its cost in ghosts.
- `sensors.NAME.minutes`, `.dangerous_outside_view`: how long it was judged for; frames that are dangerous only outside
  its field of view.
- `sensors.NAME.timing`: with a clock of its own: its `rate` in Hz, the median `age` of its report at a frame and its
  stated `latency`, in seconds.
- `sensors.NAME.objects`: `matched`, `missed` and `false_positive` objects, since a ghost can hide a miss in the same
  frame.
- `sensors.NAME.error`: `median` and `p95` of the absolute error of matched objects, in the units below.
- `sensors.NAME.bias`, `.box_error`: signed medians, seen less true, of `x`, `y`, `vx`, `vy`, `heading`, `length` and
  `width`; the absolute error of the last three.
- `fusion.miss`, `.depth`, `.margin` and so on: the same for the vote, on frames that all subsystems covered.
- `fusion.p`: the largest miss or ghost rate of any subsystem.
- `fusion.c`, `fusion.pairs`: the largest P(both) / (P(a) P(b)) over pairs and kinds; and each pair's, also given the
  true state (`_given_truth`).
- `fusion.bound`: 6cp² for three subsystems. For n of which k must err, C(n,2)/C(k,2) · cp² per kind. Two have no
  bound.
- `fusion.pairwise_bound`, `.largest_term`: the sum over pairs, which is far tighter, and what makes it large.
- `fusion.p_upper`, `.c_upper`, `.bound_upper`: their upper bounds. With no joint error, `c` and `bound` are null. A
  pair in which one never erred has no c at all, and its joint rate is bounded directly.
- `fusion.on_targets`: p, c and the bound again, on `any_miss` and `any_ghost`. Those above are on the paper's misses
  and ghosts.
- `fusion.thinly_covered`: frames in which the vote errs with too few erring sensors to carry it, since not all can see
  there. Every bound includes their rate. Null if no sensor has a field of view.
- `rig`, `doubts`: what the rig stated, and the warnings that withhold `met`.
- `verdict`, `targets`: met, not met or not enough data. With no target set, against the paper's.
- `sensor_kinds`: camera, lidar or radar, where a subsystem's name says so.
- `pac`: the regret that sensing errors cause; null with `--pac-frames 0`.
- `failures`: where the sensors fail.

The units of `error`:

- `lateral`, `lateral_velocity`: lane widths, and lane widths per second.
- `longitudinal`: share of the true distance along the lane, or of 1 m if that is more.
- `longitudinal_velocity`: share of the true speed along the lane, or of 1 m/s if that is more.
- `speed`: the same error in m/s.
"""

from typing import Any, NotRequired, TypeAlias, TypedDict

Verdict: TypeAlias = str  # met, not met or not enough data
Table: TypeAlias = list[dict[str, Any]]  # rows for a report to list
PairSummary: TypeAlias = dict[str, Any]  # its keys repeat for each kind of error: c_miss, c_ghost and so on


class RateSummary(TypedDict):
    """Wrong frames. `lower` and `upper` are one-sided 95% bounds on `rate`, their share of the frames."""

    count: float
    rate: float | None
    lower: float | None
    upper: float | None
    bursts: float
    per_hour: float | None
    per_hour_upper: float | None
    bursts_per_hour: float | None


class ViewSummary(TypedDict):
    """What a sensor and the vote have in common."""

    frames: int
    minutes: float
    dangerous_frames: int
    dangerous_outside_view: int
    miss: RateSummary
    ghost: RateSummary
    either: RateSummary
    missed_response: RateSummary
    needless_response: RateSummary
    any_miss: RateSummary
    any_ghost: RateSummary
    any_error: RateSummary


class DepthSummary(TypedDict):
    """Metres by which the true object was inside its safe distance, over the missed frames."""

    median: float | None
    p95: float | None
    max: float | None


class HeldOutMargin(TypedDict):
    metres: list[float]  # the least and the most that a fold was given
    misses: int
    misses_left: int


class MarginSummary(TypedDict):
    """`metres` is None if some miss is beyond any margin. The `curable` figures leave those misses out."""

    metres: float | None
    ghost_rate: float | None
    curable_metres: float
    curable_ghost_rate: float | None
    misses_left: int
    held_out: HeldOutMargin | None
    curve: Table


class GradedSummary(TypedDict):
    """How bad a view's misses are, and how many of its errors are owed to velocities that we estimated."""

    depth: DepthSummary
    missed_runs: Table
    margin: MarginSummary
    smoothed: dict[str, dict[str, float | None]] | None  # by kind of error, with velocities smoothed both ways


class Timing(TypedDict):
    """Of a sensor with a clock of its own."""

    rate: float  # Hz
    age: float  # the median seconds from a report to a frame at which it stands
    latency: float


class SensorSummary(ViewSummary, GradedSummary):
    """One sensor's error rates over frames, and its errors on objects."""

    error: dict[str, dict[str, float]]
    box_error: dict[str, dict[str, float]]
    bias: dict[str, float]
    objects: dict[str, float | None]  # counts, and precision, recall and ap, which by_object's rows have too
    tracked: bool
    timing: Timing | None
    thresholds: dict[str, float | None]
    semantic: dict[str, Any]
    accuracy: dict[str, dict[str, float]]
    causes: dict[str, dict[str, int]]
    by_object: dict[str, Table]
    by_condition: dict[str, Table]
    tradeoff: Table


class Limits(TypedDict):
    """On the vote's rate of wrong frames."""

    bound: float | None
    bound_upper: float | None
    bound_per_hour: float | None
    bound_per_hour_upper: float | None


class BoundSummary(Limits):
    p: float | None
    p_upper: float | None
    c: float | None
    c_lower: float | None
    c_upper: float | None


class Pairwise(TypedDict):
    pairwise_bound: float | None
    pairwise_bound_upper: float | None


class LargestTerm(TypedDict):
    """The pair and kind that add most to the pairwise bound, and the condition that holds most of their errors."""

    sensors: list[str]
    kind: str
    share: float  # of the sum
    when: str | None
    errors_then: float | None  # the share of their joint errors
    frames_then: float | None  # the share of all frames
    sentence: str


class PairLower(TypedDict):
    sensors: list[str]
    kind: str
    c_lower: float | None


class AssumedSummary(Limits, Pairwise):
    c: float
    refuted: bool
    refuted_by: list[PairLower]


class FoldSummary(Pairwise):
    drives: list[str]
    frames: int
    p: float | None
    c: float | None
    bound: float | None
    observed: RateSummary
    outcome: str
    pairwise_observed: RateSummary
    pairwise_outcome: str


class VoteSummary(ViewSummary, BoundSummary, Pairwise):
    factor: float | None
    pairs: list[PairSummary]
    thinly_covered: RateSummary | None
    on_targets: BoundSummary
    assumed: AssumedSummary | None


class FusionSummary(VoteSummary, GradedSummary):
    held_out: list[FoldSummary] | None
    largest_term: LargestTerm | None


class TargetSummary(TypedDict):
    """One target rate, and the verdict on it."""

    target: str
    kind: str
    rate: float
    unit: str
    per_frame: float | None
    required: bool
    verdict: Verdict
    rests_on_assumed_c: bool
    more_hours: float | None
    heading_for: Verdict | None
    untested: list[str]
    withheld: bool  # it would be met, but for a doubt


class PacSummary(TypedDict):
    """Whether each sensor is probably approximately correct, by the Q of `policy`."""

    policy: str
    frames: int
    lasting: int
    verdict: Verdict
    sensors: dict[str, dict[str, Any]]


class DifferenceSummary(TypedDict):
    """A sensor's share of wrong frames less the baseline's, with its interval. Above 0 is worse."""

    difference: float | None
    lower: float | None
    upper: float | None
    worse_frames: int  # in which only the sensor errs
    better_frames: int


class ChangedEpisode(TypedDict):
    drive: str
    kind: str  # miss or ghost
    first_frame: int
    last_frame: int
    frames: int


class ChangesSummary(TypedDict):
    count: int  # of all episodes
    episodes: list[ChangedEpisode]  # the first few: misses before ghosts, and the longest first


class ComparisonSummary(TypedDict):
    """One sensor against the baseline, on the frames that both covered. `verdict` is that on no-worse."""

    baseline: str
    verdict: Verdict
    frames: int
    dangerous_frames: int
    miss: DifferenceSummary
    ghost: DifferenceSummary
    worse: ChangesSummary
    better: ChangesSummary


class FailuresSummary(TypedDict):
    joint: dict[str, Any]
    episodes: Table
    tracker: dict[str, int]


class ValidationSummary(TypedDict):
    """The whole of summary.json."""

    format_version: int
    verdict: Verdict
    targets: list[TargetSummary]
    requirements: dict[str, Verdict]
    log: str
    map: str | None
    rig: dict[str, object]
    simulated: bool
    drives: int
    minutes: float
    frames: int
    frames_per_hour: float | None
    unseen_burst_frames: float
    dangerous_frames: int
    kinds: list[str] | None
    sensors: dict[str, SensorSummary]
    sensor_kinds: dict[str, list[str]]
    fusion: FusionSummary
    comparison: dict[str, ComparisonSummary] | None  # by sensor; None without a baseline
    failures: FailuresSummary
    pac: PacSummary | None
    notes: list[str]
    warnings: list[str]
    doubts: list[str]
    settings: dict[str, object]
    run_id: NotRequired[str]
    tracking_uri: NotRequired[str]
