"""How to train. A step is one decision in one world, held for `ticks_per_step` ticks."""

from typing import Literal, Self

from pydantic import Field, model_validator

from duecare.core.settings import Settings
from duecare.envs.settings import SimSettings
from duecare.models.qnet.settings import NetworkSettings

DEFAULT_MINUTES = 2.0


class TrainingSettings(Settings):
    """The `training` section of the settings: the budget, exploration, the replay buffer and the optimiser."""

    minutes: float | None = Field(
        default=None, gt=0, description="the budget in wall-clock time; with no budget it is 2, or 1.5 in the demo"
    )
    steps: int | None = Field(
        default=None, ge=1, description="the budget in steps, in place of minutes; a step is one decision in one world"
    )
    seed: int = Field(default=0, ge=0, lt=2**63, description="with steps, fixes the result")
    device: Literal["auto", "cpu", "cuda"] = Field(
        default="auto", description="cpu, cuda, or auto to take CUDA if there is one; CUDA has not been tested"
    )
    network: NetworkSettings = NetworkSettings()
    # A policy to go on from, `nothing`, or `auto`: `pretrained` for recordings, unless the network is another.
    start_from: str = Field(
        default="auto", description="a run's folder, pretrained, or nothing; auto is pretrained for recordings and maps"
    )

    # The shares of a built-in scenario's worlds that differ from `sim` in their traffic or their road.
    worst_share: float = Field(
        default=0.0, ge=0, le=1, description="share of each built-in scenario's worlds that have worst traffic"
    )
    reckless_share: float = Field(
        default=0.0, ge=0, le=1, description="share of those worlds that have reckless traffic"
    )
    wet_share: float = Field(default=0.0, ge=0, le=1, description="share of those worlds that have a wet road")
    icy_share: float = Field(default=0.0, ge=0, le=1, description="share of those worlds that have an icy road")

    worlds: int = Field(default=256, ge=1, le=65536, description="episodes driven side by side")
    ticks_per_step: int = Field(
        default=10, ge=1, le=100, description="ticks of 0.1 s for which training holds an action"
    )
    exploration: float = Field(default=0.15, ge=0, description="noise on values at the start, in units of reward")
    final_exploration: float = Field(default=0.03, ge=0, description="noise on values at the end")
    guided_share: float = Field(
        default=0.15,
        ge=0,
        le=1,
        description="share of the budget over which the planner hands the episodes over; 0 learns from nothing",
    )

    replay_capacity: int = Field(default=200_000, ge=1, description="transitions kept")
    warm_up_steps: int = Field(default=2000, ge=0, description="steps before the first update, also after resuming")
    batch_size: int = Field(default=512, ge=1, description="transitions per update")
    updates_per_round: int = Field(
        default=2, ge=1, description="updates after each round, which is a step in every world"
    )
    n_step: int = Field(default=5, ge=1, le=100, description="steps of reward before the target bootstraps")
    discount: float = Field(default=0.995, gt=0, le=1, description="of reward, per step")
    learning_rate: float = Field(default=1e-3, gt=0, description="Adam's, at the start; it falls to a twentieth")
    target_rate: float = Field(default=0.05, gt=0, le=1, description="how far the target network moves each round")
    caution: float = Field(
        default=0.01, ge=0, description="weight of a penalty on the values of actions that were not tried"
    )
    # Factors on the reward's weights while learning. Rare faults and jolts hide in the noise of Q unless stressed.
    jerk_stress: float = Field(default=15.0, gt=0, description="factor on the weight of jerk while learning")
    goal_stress: float = Field(default=3.0, gt=0, description="factor on the weight of a missed goal while learning")
    speed_stress: float = Field(default=1.0, gt=0, description="factor on the weight of speed while learning")
    discomfort: float = Field(
        default=0.0, ge=0, description="a further cost while learning, for each m/s² of a harsh start, stop or change"
    )

    evaluations: int = Field(
        default=3, ge=0, le=1000, description="along the way, each on a quarter of the final episodes"
    )
    evaluation_episodes: int = Field(default=200, ge=1, le=2**20, description="for the final comparison")
    checkpoint_seconds: float = Field(default=15.0, gt=0, description="time between checkpoints")

    @model_validator(mode="after")
    def _one_budget(self) -> Self:
        if self.minutes is not None and self.steps is not None:
            raise ValueError("give minutes or steps, not both")
        if sum(share for _, share in self.variants) > 1:
            raise ValueError("worst_share, reckless_share, wet_share and icy_share add up to more than 1")
        return self

    @property
    def variants(self) -> list[tuple[dict[str, str], float]]:
        """Each change to `sim`, with the share of the worlds that have it."""
        return [
            ({"traffic": "worst"}, self.worst_share),
            ({"traffic": "reckless"}, self.reckless_share),
            ({"condition": "wet"}, self.wet_share),
            ({"condition": "icy"}, self.icy_share),
        ]

    def with_stressed_reward(self, sim: SimSettings) -> SimSettings:
        """The settings to learn under. A policy is always evaluated under `sim` itself."""
        stressed = {
            "jerk": sim.reward.jerk * self.jerk_stress,
            "speed": sim.reward.speed * self.speed_stress,
            "missed_goal": sim.reward.missed_goal * self.goal_stress,
        }
        return sim.model_copy(update={"reward": sim.reward.model_copy(update=stressed)})

    def share_spent(self, steps: int, seconds: float) -> float:
        """How much of the budget is gone, from 0 to 1."""
        share = steps / self.steps if self.steps else seconds / (60 * (self.minutes or DEFAULT_MINUTES))
        return min(share, 1.0)
