"""What the summaries of `evaluate`, `campaign` and `bridge` hold. Each is a plain dict, and is saved as summary.json.

Shares and rates run from 0 to 1, unless their name gives another unit. A figure that cannot be estimated is None.
`intervals` holds the 95% interval of each estimate, under the estimate's own key.
"""

from typing import NotRequired, TypeAlias, TypedDict

from duecare.core.units import MetresPerSecond, MetresPerSecond2, MetresPerSecond3, Seconds

Interval: TypeAlias = list[float] | None  # low and high; None if the episodes give no measure of the spread


class ReplaySummary(TypedDict):
    """The episodes that were driven in a recording, beside the recorded drivers' own figures."""

    episodes: int
    cases: int  # different tasks that were driven
    tasks: int  # that the recordings hold
    left_out: int  # tasks that could not be driven, which count as failures in `success_rate` and `score`
    real_traffic: bool  # every recording shows that its traffic was real
    traffic_kinds: dict[str, int]  # episodes, by their traffic: real, simulated, none or unknown
    other_at_fault: int  # collisions
    nobody_at_fault: int
    progress: float | None  # the mean share of the way that was covered
    human_speed_mean: MetresPerSecond | None
    human_accel_rms: MetresPerSecond2 | None
    human_jerk_rms: MetresPerSecond3 | None
    intervals: dict[str, Interval]


class SceneSummary(TypedDict):
    """A scene's sweeps, and counts of its episodes."""

    cases: int
    swept: dict[str, list[float | str]]  # the values of each swept field
    starts_in_danger: int  # the ego does; overlaps included
    starts_overlapping: int
    at_fault_from_safe_start: int
    other_at_fault: int  # and the ego was not
    nobody_at_fault: int


class EvaluationIntervals(TypedDict):
    """The 95% intervals of an EvaluationSummary."""

    collision_rate: Interval
    at_fault_rate: Interval
    collisions_per_1000_km: Interval
    at_fault_per_1000_km: Interval
    success_rate: Interval
    return_mean: Interval
    speed_mean: Interval
    moving_share: Interval
    accel_rms: Interval
    jerk_rms: Interval
    lane_changes_per_km: Interval
    masked_share: Interval
    replaced_share: Interval
    intervention_share: Interval
    intervention_episode_rate: Interval
    evasion_episode_rate: Interval
    red_light_rate: Interval
    traffic_collision_rate: Interval
    reward_terms: dict[str, Interval]
    score: NotRequired[Interval]
    metrics: NotRequired[dict[str, Interval]]


class SensingSummary(TypedDict):
    """The error model that the ego saw through."""

    sensor: str
    margin: float  # metres that the shield added to its safe distances
    latency: Seconds


class EvaluationSummary(TypedDict):
    """One policy over many episodes. duecare.evaluation.episodes defines the metrics."""

    format_version: int
    simulated: bool
    scenario: str
    traffic: str
    others: str
    condition: str
    shield: bool
    sensing: SensingSummary | None
    decision_period: Seconds
    episodes: int
    km: float
    collisions: int  # the ego's
    at_fault: int
    traffic_collisions: int  # between other road users
    dangers_survived: int  # the ego's dangerous situations that ended without a collision
    gridlocks: int  # episodes that ended with road users waiting for one another in a ring
    collision_rate: float  # of episodes
    at_fault_rate: float
    collisions_per_1000_km: float | None
    at_fault_per_1000_km: float | None
    success_rate: float
    return_mean: float
    speed_mean: MetresPerSecond | None
    moving_share: float | None  # of ticks
    accel_rms: MetresPerSecond2 | None
    jerk_rms: MetresPerSecond3 | None
    lane_changes_per_km: float | None
    masked_share: float | None  # of actions
    replaced_share: float | None  # of decisions
    intervention_share: float | None  # of ticks
    intervention_episode_rate: float
    evasion_episode_rate: float
    red_light_rate: float
    traffic_collision_rate: float
    reward_terms: dict[str, float]  # the mean per episode
    intervals: EvaluationIntervals
    replay: ReplaySummary | None
    scene: NotRequired[SceneSummary]
    warnings: list[str]
    # Added by the job that ran the evaluation:
    score: NotRequired[float]  # the driving score
    metrics: NotRequired[dict[str, float]]  # its parts: shares of episodes, but means for progress and speed_limit
    causes: NotRequired[dict[str, int]]  # how many failures had each
    policy: NotRequired[str]
    run_id: NotRequired[str]  # in MLflow, if it was logged
    tracking_uri: NotRequired[str]
    comparison: NotRequired["Comparison"]
    reports: NotRequired[dict[str, str]]  # the link to each compared policy's report
    settings: NotRequired[dict[str, object]]


class PairedDifference(TypedDict):
    """One policy's figures minus another's, on the same seeds."""

    return_mean: float
    success_rate: float
    collision_rate: float
    score: NotRequired[float]
    intervals: dict[str, Interval]


class Comparison(TypedDict):
    """Several policies on the same episodes, by name."""

    reference: str  # the first policy
    policies: dict[str, EvaluationSummary]
    differences: dict[str, PairedDifference]  # the reference minus each of the others


class CampaignScenario(TypedDict):
    """The five trials in one scenario. duecare.evaluation.campaign defines them."""

    episodes: dict[str, int]  # by trial
    km: float  # under the shield
    collisions: int  # shielded episodes in which any two road users met
    moving_share: float  # of the shielded trial's ticks
    dangers_survived: int
    collision_seeds: list[int]
    gridlocks: int
    at_fault: int  # in reckless traffic
    collisions_not_evading: int
    collisions_evading: int
    collision_rate: float
    unshielded_collision_rate: float
    success_rate: float  # the planner's
    evasion_gain: float  # the collision rate without evasion, minus that with it
    intervals: dict[str, Interval]


class CampaignSummary(TypedDict):
    """The safety campaign over all its scenarios."""

    format_version: int
    simulated: bool
    condition: str
    scenarios: dict[str, CampaignScenario]
    evasion_gain: float
    intervals: dict[str, list[float]]
    unmet: list[str]  # the requirements that failed, each with its scenario
    settings: NotRequired[dict[str, object]]


class TrackingError(TypedDict):
    """How far the other simulator's ego strayed from what was commanded, in one quantity's own SI unit."""

    p99: float
    max: float


class BridgeStart(TypedDict):
    """The episodes in SUMO that began on the main road, or those that began on the ramp."""

    episodes: int
    successes: int
    collisions: int
    speed_mean: MetresPerSecond


class BridgeSummary(TypedDict):
    """One policy in another simulator. Responsibility and tracking are None when that simulator's own driver drove."""

    format_version: int
    simulator: str
    policy: str
    shield: bool
    episodes: int
    km: float
    collisions: int
    at_fault: int | None
    other_at_fault: int | None
    tracking_error: dict[str, TrackingError] | None
    starts: NotRequired[dict[str, BridgeStart]]  # only in SUMO, as is success_rate
    crash_rate: float
    speed_mean: MetresPerSecond | None
    at_fault_per_1000_km: NotRequired[float | None]
    success_rate: NotRequired[float]
    intervals: dict[str, Interval]
    settings: NotRequired[dict[str, object]]
