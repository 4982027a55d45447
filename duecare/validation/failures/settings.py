"""What the failure analysis may be told."""

from pydantic import Field

from duecare.core.settings import Settings


class FailureSettings(Settings):
    episodes: int = Field(default=10, ge=0, description="how many of the worst episodes are shown")
    tree_depth: int = Field(default=3, ge=1, le=6, description="the most conditions that one rule may join")
    score_steps: int = Field(default=8, ge=0, description="score thresholds tried per sensor; 0 skips the trade-off")
