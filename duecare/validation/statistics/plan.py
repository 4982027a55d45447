"""How much error-free data it takes to show that a rate is met, by counting or through the bound F c p²."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from duecare.sensing.vote import bound_factor
from duecare.validation.statistics.rates import CONFIDENCE


@dataclass(frozen=True)
class Plan:
    c: float | None  # None for counting the whole system's errors
    rate: float  # per frame, to be shown of the whole system, or with a c of each subsystem

    def frames(self, burst: float = 1) -> float:
        """Enough that bursts of this length, at this rate, would have shown with 95% probability."""
        return -math.log(1 - CONFIDENCE) * burst / self.rate


def plans(target: float, subsystems: int, cs: Sequence[float]) -> list[Plan]:
    """`target` is per frame. Under three subsystems, counting is the only way."""
    factor = bound_factor(subsystems)
    return [Plan(None, target), *(Plan(c, math.sqrt(target / (factor * c))) for c in cs if factor)]


def chance_of_no_error(rate: float, examples: float) -> float:
    """The paper's lemma: this is at least e⁻² after 1/rate examples, for any rate under 0.1."""
    return math.exp(examples * math.log1p(-rate))
