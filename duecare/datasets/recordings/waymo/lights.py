"""The recorded states of a lane's light, as a Light whose one cycle outlasts the recording."""

import numpy as np

from duecare.datasets.recordings.waymo.scene import Sighting
from duecare.road.route import Light

_CYCLE = 3600.0  # seconds
_STEP = 0.1
_EARLY = 1e-3  # so that rounding does not put a step into the phase before it
_SHORTEST_GREEN = 5.0  # with its amber: a light that is red before and after a shorter gap was red in it
_SHORTEST_AMBER = 3.0


def colour(sighting: Sighting) -> str | None:
    """Stop, caution or go. None if it is unknown or flashes."""
    state = sighting.state.removeprefix("arrow_")
    return state if state in ("stop", "caution", "go") else None


def red_spells(sightings: list[Sighting]) -> list[tuple[float, float]]:
    """When each begins and ends, in seconds."""
    spells: list[tuple[float, float]] = []
    was_red = False
    for seen in sorted(filter(colour, sightings)):
        if colour(seen) == "stop":
            goes_on = was_red and seen.time - spells[-1][1] < _SHORTEST_GREEN
            spells.append((spells.pop()[0] if goes_on else seen.time, seen.time + _STEP))
        was_red = colour(seen) == "stop"
    return spells


def fitted_light(sightings: list[Sighting], last_time: float) -> Light | None:
    """Red only while it was seen red: the longest such spell. Time in which it was not seen holds nobody.

    What it shows at `last_time`, the recording's end, stays. None if it never showed a colour.
    """
    if not (seen := sorted(filter(colour, sightings))):
        return None
    ambers = np.array([one.time for one in seen if colour(one) == "caution"])
    greens = np.array([one.time for one in seen if colour(one) == "go"])
    if not (spells := red_spells(sightings)):
        last_ambers = ambers[ambers > greens.max(initial=-np.inf)]
        green_for = last_ambers[0] if len(last_ambers) else _CYCLE
        return Light(_CYCLE, -_EARLY, float(green_for), float(_CYCLE - green_for))
    red_from, red_until = max(spells, key=lambda spell: spell[1] - spell[0])
    last_green = greens[greens < red_from].max(initial=-np.inf)
    amber_from = max(last_green + _STEP, red_from - _SHORTEST_AMBER)
    amber_from = ambers[(ambers > last_green) & (ambers < red_from)].min(initial=amber_from)
    next_ambers = ambers[ambers > max(red_until, greens.max(initial=-np.inf))]
    if len(next_ambers) and red_from <= seen[0].time:
        amber_from = next_ambers[0] - _CYCLE
    green_from = _CYCLE / 2 if red_until > last_time else red_until
    return Light(_CYCLE, green_from - _EARLY, float(amber_from + _CYCLE - green_from), float(red_from - amber_from))
