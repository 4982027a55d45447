"""The worst episodes of `validate`: a line for each, which unfolds into its player."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from markupsafe import Markup

from duecare.core.parallel.workers import spread
from duecare.reports.page import counted, fragment, number
from duecare.reports.validate.failures import CAUSES
from duecare.reports.validate.words import clip, metres
from duecare.reports.viewer.page import player
from duecare.reports.viewer.sensing import sensing_clip
from duecare.validation.failures.excerpts import Excerpt
from duecare.validation.judging.critical_frames import NO_SENSOR
from duecare.validation.schema import ValidationSummary

SHOWN = 3  # the rest are folded away
_VOTE = "the vote"
_CAPTION = (
    "From above, with the ego facing right. Outlines are detections, thick where the sensor finds them dangerous. "
    "A line from a box is half a second of its velocity."
)


def lines(summary: ValidationSummary) -> list[str]:
    """One for each episode, the worst first."""
    names = list(summary["sensors"])
    vote = names[0] if len(names) == 1 else _VOTE
    if len(names) == 2 and not summary["fusion"]["thinly_covered"]:
        vote = "both sensors"
    return [_line(episode, vote) for episode in summary["failures"]["episodes"]]


def section(summary: ValidationSummary, excerpts: Sequence[Excerpt]) -> Markup:
    players = spread(lambda excerpt: player(sensing_clip(excerpt, CAUSES), _CAPTION), excerpts)
    episodes = []
    for episode, line, excerpt, played in zip(
        summary["failures"]["episodes"], lines(summary), excerpts, players, strict=True
    ):
        worst = pd.DataFrame(excerpt.errors).query(f"frame == {episode['frame']}")
        errors = {row["sensor"]: row for row in worst.to_dict("records")}
        episodes.append(episode | {"line": line, "player": played, "errors": errors})
    return fragment("validate/episodes.html", episodes=episodes, shown=SHOWN, causes=CAUSES)


def _line(episode: Mapping[str, Any], vote: str) -> str:
    where = f"Drive {clip(episode['drive'])}, frame {episode['frame']}"
    if episode["grade"]:
        name = episode["sensor"] or vote
        lasted = f" for {number(episode['seconds'], 2)} s" if episode["seconds"] else ""
        cause = episode["grade"] if episode["severity"] or not episode["tracker_frames"] else "our tracker's fault"
        if not episode["sensor"] and list(episode["causes"]) == [NO_SENSOR]:
            cause = CAUSES["outside_view"]
        return f"{where}: {clip(name)} missed a danger {metres(episode['depth'])} deep{lasted} ({cause})."
    frames = {name: Counter(causes) for name, causes in episode["causes"].items()}
    name = max(frames, key=lambda name: frames[name].total())
    cause = CAUSES[frames[name].most_common(1)[0][0]]
    errors = "saw a ghost" if episode["error"] == "ghost" else "missed a danger"
    carried = f", and the vote in {episode['vote_frames']:,}" if episode["vote_frames"] and vote == _VOTE else ""
    return f"{where}: {clip(name)} {errors} in {counted(frames[name].total(), 'frame')} ({cause}){carried}."
