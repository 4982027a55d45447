"""The clip of an episode in which sensors erred: the truth, with each sensor's objects laid over it."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np

from duecare.reports.figures import GREY, INK, PALETTE
from duecare.reports.viewer import shapes
from duecare.reports.viewer.clip import Clip, Frame, Layer, Mark, Row
from duecare.road.rectangles import Rectangle
from duecare.validation.failures.excerpts import Excerpt
from duecare.validation.statistics.errors import Error, Verdicts, in_words

_DASHES = ((), (6, 3), (2, 2), (8, 2, 2, 2))
_ASPECT = 3.0
_LOOK_AHEAD = 0.5  # seconds of velocity


def sensing_clip(excerpt: Excerpt, causes: Mapping[str, str]) -> Clip:
    """In the ego's coordinates. `causes` puts each cause of an error in words."""
    layers = {
        "lane": Layer("The ego's lane", shapes.TARMAC, opacity=0.6),
        "truth": Layer("Truth", "#c3cad4"),
        "danger": Layer("Dangerous in truth", "#e08a6a", INK, 0.8),
        "truth:velocity": Layer(line=GREY),
        "ego": Layer("Ego", INK),
    }
    for number, (name, colour, dashes) in enumerate(zip(excerpt.seen, cycle(PALETTE), cycle(_DASHES))):
        layers[f"sensor {number}"] = Layer(name, line=colour, width=1.3, dashes=dashes)
        layers[f"sensor {number}:danger"] = Layer(line=colour, width=3.2, dashes=dashes)
    centre, size = _view(excerpt)
    frames = [_frame(excerpt, at, centre, causes) for at in range(len(excerpt.time))]
    marks = [Mark(at, "danger", "Danger begins") for at in _beginnings(excerpt.vote.truth > 0)]
    for name, own in excerpt.verdicts.items():
        wrong = own.wrong(Error.ANY_ERROR)
        marks += [Mark(at, "error", f"An error of {name} begins") for at in _beginnings(wrong)]
    description = "The truth and each sensor's objects, from above"
    return Clip(description, layers, frames, excerpt.worst, size, marks=marks, headings=["Is it dangerous?"])


def _beginnings(flags: np.ndarray) -> list[int]:
    """Of those that begin within the excerpt."""
    return (np.flatnonzero(flags[1:] & ~flags[:-1]) + 1).tolist()


def _view(excerpt: Excerpt) -> tuple[complex, tuple[float, float]]:
    """It holds the ego and the objects behind the errors."""
    errors = excerpt.errors
    worst = errors["frame"] == excerpt.frame[excerpt.worst]
    blamed = np.concatenate([(errors[f"{side}x"] + 1j * errors[f"{side}y"])[worst] for side in ("", "seen_")])
    points = np.append(blamed[~np.isnan(blamed)], 0)
    width = round(max(np.ptp(points.real) + 30, (np.ptp(points.imag) + 12) * _ASPECT, 60))
    x, y = ((part.min() + part.max()) / 2 for part in (points.real, points.imag))
    return complex(x, y), (width, width / _ASPECT)


def _frame(excerpt: Excerpt, at: int, centre: complex, causes: Mapping[str, str]) -> Frame:
    def objects(every: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray], list[np.ndarray]]:
        """The outlines of the safe and of the dangerous, and the velocities of all."""
        now = every[every["step"] == at]
        bodies = now["body"]
        places = shapes.places(now["body"])
        velocities = places[:, None] + _LOOK_AHEAD * np.nan_to_num(now["velocity"])[:, None] * (0, 1)
        return shapes.outlines(bodies[~now["dangerous"]]), shapes.outlines(bodies[now["dangerous"]]), list(velocities)

    drawn = dict(zip(("truth", "danger", "truth:velocity"), objects(excerpt.truth), strict=True))
    drawn["lane"] = [np.concatenate([excerpt.lane_edges[at, 0], excerpt.lane_edges[at, 1, ::-1]])]
    drawn["ego"] = shapes.outlines(np.array([(0, 0, 0, *excerpt.ego_size[at])], Rectangle.dtype))
    for number, seen in enumerate(excerpt.seen.values()):
        safe, dangerous, velocities = objects(seen)
        drawn[f"sensor {number}"] = [*map(_closed, safe), *velocities]
        drawn[f"sensor {number}:danger"] = list(map(_closed, dangerous))
    caption = f"frame {excerpt.frame[at]} · the ego does {excerpt.ego_speed[at]:.1f} m/s"
    return Frame(excerpt.time[at], centre, 0.0, drawn, (), caption, [_verdicts(excerpt, at, causes)])


def _closed(outline: np.ndarray) -> np.ndarray:
    return np.append(outline, outline[0])


def _verdicts(excerpt: Excerpt, at: int, causes: Mapping[str, str]) -> list[Row]:
    errors = excerpt.errors
    now = errors["frame"] == excerpt.frame[at]
    why = dict(zip(errors["sensor"][now], errors["cause"][now], strict=True))
    rows = [("Truth", _in_words(excerpt.vote.truth[at]))]
    for name, own in excerpt.verdicts.items():
        words = f"{name} ({causes[why[name]]})" if name in why else name
        rows.append((words, _verdict(own, at) if own.covered[at] else "no report"))
    if len(excerpt.verdicts) > 1:
        rows.append(("Majority vote", _verdict(excerpt.vote, at) if excerpt.vote.covered[at] else "not judged"))
    return rows


def _in_words(bits: int) -> str:
    return f"yes, {in_words(bits).replace('+', ' and ') or 'behind'}" if bits else "no"


def _verdict(view: Verdicts, at: int) -> str:
    if view.wrong(Error.EITHER)[at]:
        faults = ["a miss" if view.truth[at] else "a ghost"]
    else:
        responses = {"a missed response": view.overlooked[at], "a needless response": view.imagined[at]}
        faults = [words for words, bits in responses.items() if bits]
    return _in_words(view.said[at]) + (f": {' and '.join(faults)}" if faults else "")
