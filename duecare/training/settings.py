"""How to train. A step is one decision in one world, held for `ticks_per_step` ticks."""

from typing import Literal, Self

from pydantic import Field, model_validator

from duecare.core.settings import Settings
from duecare.envs.settings import SimSettings
from duecare.models.qnet.settings import NetworkSettings

DEFAULT_MINUTES = 2.0


class TrainingSettings(Settings):
    """The `training` section of the settings: the budget, exploration, the replay buffer and the optimiser."""

    minutes: float | None = Field(default=None, gt=0)
    steps: int | None = Field(default=None, ge=1)
    seed: int = Field(default=0, ge=0, lt=2**63)
    device: Literal["auto", "cpu", "cuda"] = "auto"
    network: NetworkSettings = NetworkSettings()
    # A policy to go on from, `nothing`, or `auto`: `pretrained` for recordings, unless the network is another.
    start_from: str = "auto"

    # The shares of a built-in scenario's worlds that differ from `sim` in their traffic or their road.
    worst_share: float = Field(default=0.0, ge=0, le=1)
    reckless_share: float = Field(default=0.0, ge=0, le=1)
    wet_share: float = Field(default=0.0, ge=0, le=1)
    icy_share: float = Field(default=0.0, ge=0, le=1)

    worlds: int = Field(default=256, ge=1, le=65536)
    ticks_per_step: int = Field(default=10, ge=1, le=100)
    exploration: float = Field(default=0.15, ge=0)  # the noise on each factor's values at the start, in units of reward
    final_exploration: float = Field(default=0.03, ge=0)
    guided_share: float = Field(default=0.15, ge=0, le=1)  # of the budget, over which the planner hands over the wheel

    replay_capacity: int = Field(default=200_000, ge=1)
    warm_up_steps: int = Field(default=2000, ge=0)
    batch_size: int = Field(default=512, ge=1)
    updates_per_round: int = Field(default=2, ge=1)  # a round is one step in every world
    n_step: int = Field(default=5, ge=1, le=100)
    discount: float = Field(default=0.995, gt=0, le=1)  # per step
    learning_rate: float = Field(default=1e-3, gt=0)  # at the start; it falls with the budget
    target_rate: float = Field(default=0.05, gt=0, le=1)  # how far the target network moves each round
    caution: float = Field(default=0.01, ge=0)  # the weight of the penalty on actions that were not tried
    # Factors on the reward's weights while learning. Rare faults and jolts hide in the noise of Q unless stressed.
    jerk_stress: float = Field(default=15.0, gt=0)
    goal_stress: float = Field(default=3.0, gt=0)
    speed_stress: float = Field(default=1.0, gt=0)
    discomfort: float = Field(default=0.0, ge=0)  # a further cost, for each m/s² of a harsh start, stop or change

    evaluations: int = Field(default=3, ge=0, le=1000)  # along the way, each on a quarter of the final episodes
    evaluation_episodes: int = Field(default=200, ge=1, le=2**20)
    checkpoint_seconds: float = Field(default=15.0, gt=0)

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
