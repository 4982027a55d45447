"""CommonRoad's light cycles as ours, which have one green, one amber and one red."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from duecare.datasets.io.notes import Notes
from duecare.datasets.io.xml_file import Element, XmlFile
from duecare.road.lines import Signal
from duecare.road.route import Light

WAYS = ("left", "straight", "right")
_COLOURS = {
    "green": Signal.GREEN,
    "yellow": Signal.AMBER,
    "red": Signal.RED,
    "redyellow": Signal.RED,
    "inactive": Signal.UNLIT,
}


class Clock(NamedTuple):
    step: float  # seconds
    last: float  # the last step of the recording


@dataclass(frozen=True)
class LightCycle:
    """Times are in steps."""

    id: str
    ways: tuple[str, ...]
    colours: np.ndarray
    ends: np.ndarray
    offset: int

    def colour_at(self, steps: np.ndarray) -> np.ndarray:
        return self.colours[np.searchsorted(self.ends, (steps - self.offset) % self.ends[-1], "right")]


def read_signal(xml: XmlFile, name: str, element: Element, notes: Notes) -> LightCycle | None:
    """None for a light that is off."""
    if xml.text(element, "active", "true").lower() in ("false", "0"):
        return None
    phases = [phase for phase in element.iterfind("cycle/cycleElement") if xml.whole(phase, "duration")]
    if not phases:
        notes.add("Lights with no cycle are left out", name)
        return None
    colours = []
    for phase in phases:
        if (colour := xml.text(phase, "color").lower().replace("_", "")) not in _COLOURS:
            raise xml.error(phase, "color", f"expected green, yellow, red, redYellow or inactive, got {colour!r}")
        colours.append(_COLOURS[colour])
    direction = xml.text(element, "direction", "all").lower()
    if not (ways := tuple(way for way in WAYS if way in direction or direction == "all")):
        raise xml.error(element, "direction", f"expected all, or left, straight and right, got {direction!r}")
    ends = np.cumsum([xml.positive(phase, "duration") for phase in phases])
    offset = xml.whole(xml.child(element, "cycle"), "timeOffset", 0)
    return LightCycle(name, ways, np.array(colours), ends, offset) if set(colours) != {Signal.UNLIT} else None


def light_for(signals: Sequence[LightCycle], way: str, clock: Clock, lanelet: str, notes: Notes) -> Light | None:
    """An arrow overrules the main light while it is lit."""
    signals = sorted((signal for signal in signals if way in signal.ways), key=lambda signal: len(signal.ways))
    if not signals:
        return None
    if len({signal.ends[-1] for signal in signals}) > 1:
        notes.add("Of lights with cycles of different lengths, only one is kept on the way into", lanelet)
        signals = [next((signal for signal in signals if Signal.UNLIT not in signal.colours), signals[0])]
    cycle = signals[0].ends[-1]
    starts = np.unique(np.concatenate([[0], *((signal.ends + signal.offset) % cycle for signal in signals)]))
    colours = np.full(len(starts), Signal.UNLIT)
    for signal in signals:
        colours = np.where(colours == Signal.UNLIT, signal.colour_at(starts), colours)
    if Signal.UNLIT in colours:
        notes.add("A light that is dark for part of its cycle counts as green then, on the way into", lanelet)
        colours[colours == Signal.UNLIT] = Signal.GREEN
    now = colours[0]
    changes = colours != np.roll(colours, 1)
    if not changes.any():
        return Light(*(float(clock.step * cycle * share) for share in (1, 0, now == Signal.GREEN, now == Signal.AMBER)))
    starts = starts[changes]
    colours = colours[changes]
    lasts = np.diff(starts, append=starts[0] + cycle)
    amber = np.where(np.roll(colours, -1) == Signal.AMBER, np.roll(lasts, -1), 0)
    greens = np.flatnonzero(colours == Signal.GREEN)
    if len(greens) > 1 or (amber[greens].sum() < lasts[colours == Signal.AMBER].sum()):
        notes.add("Only one green of a cycle and the amber after it are kept, the rest is red, into", lanelet)
    if not len(greens):
        return Light(float(clock.step * cycle), 0.0, 0.0, 0.0)
    ends = (starts + lasts + amber - 1) % cycle + 1
    seen = np.minimum(ends, clock.last + 1) - np.maximum(ends - lasts - amber, 0)
    kept = greens[np.argmax(seen[greens])]  # the one that the recording sees most of, or else the next
    return Light(*(float(clock.step * steps) for steps in (cycle, starts[kept], lasts[kept], amber[kept])))
