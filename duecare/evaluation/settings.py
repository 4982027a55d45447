"""How much to evaluate. Kept apart from the evaluation itself, so that reading settings compiles nothing."""

from typing import Literal

from pydantic import Field

from duecare.core.settings import Settings

EPISODES_PER_SEED = 2**20  # each seed owns a block of episodes; all of them lie below 2**40, where training starts


class EvaluationSettings(Settings):
    """The `evaluation` section of the settings: which episodes to drive."""

    episodes: int | None = Field(
        default=None, ge=1, le=EPISODES_PER_SEED, description="null is 100, or each task of a recording once"
    )
    seed: int = Field(default=0, ge=0, lt=2**20, description="picks the episodes; below 2²⁰")
    worlds: int = Field(
        default=64, ge=1, le=4096, description="episodes driven side by side; always 1 for a function of your own"
    )
    actions: Literal["discrete", "factored", "continuous"] | None = Field(
        default=None, description="the form that a function of your own returns; null is discrete, or a model's own"
    )
    ticks_per_step: int | None = Field(
        default=None, ge=1, description="ticks between decisions; null is 1, or a model's own"
    )

    def episode_seeds(self, tasks: int | None = None) -> range:
        """The seed of each episode. `tasks` is how many a recording offers."""
        first = self.seed * EPISODES_PER_SEED
        return range(first, first + (self.episodes or tasks or 100))
