"""A target rate as users write it: `1e-9/hour`, `miss=0.001/frame`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

PAPER_TARGET = "1e-9/hour"
PAC = "pac"
NO_WORSE = "no-worse"
_FORM = re.compile(r"(?:(miss|ghost)=)?((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)/(frame|hour)")
_SMALLEST = 1e-30
_LARGEST_PER_HOUR = 1e9


def rate_targets(required: Iterable[str]) -> list[str]:
    """Those of the requirements that are rates."""
    return [text for text in required if text not in (PAC, NO_WORSE)]


@dataclass(frozen=True)
class Target:
    """The most wrong frames of one kind that the user will accept."""

    kind: str  # miss, ghost or either
    rate: float  # wrong frames
    unit: str  # per frame or hour

    def per_frame(self, frames_per_hour: float | None) -> float | None:
        if self.unit == "frame":
            return self.rate
        return self.rate / frames_per_hour if frames_per_hour else None


def parse_target(text: str) -> Target:
    """Raises ValueError for a text that is no target."""
    if not (found := _FORM.fullmatch(text.lower().replace(" ", ""))):
        raise ValueError(f"expected a rate such as 1e-9/hour, 0.01/frame or miss=0.001/frame, got '{text}'")
    target = Target(found[1] or "either", float(found[2]), found[3])
    largest = 1 if target.unit == "frame" else _LARGEST_PER_HOUR
    if not _SMALLEST <= target.rate < largest:
        raise ValueError(f"expected a rate of at least {_SMALLEST:g} and under {largest:g}, got '{text}'")
    return target
