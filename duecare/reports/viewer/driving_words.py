"""The words that go with each frame of an evaluated episode."""

import numpy as np

from duecare.actions import describe, reasons, space
from duecare.envs.sim.continuous import is_continuous, unpack
from duecare.envs.sim.state import EGO, is_semantic
from duecare.evaluation.shown_episode import ShownEpisode
from duecare.reports.page import number
from duecare.reports.viewer.clip import Row
from duecare.rss.response import NOBODY, RULES

_LIGHTS = ("", "green", "amber", "red")
_NO_GAP = "No safe gap on the {}"
_LIMITS = {
    reasons.Reason.LEFT_LIMIT: ("left", "Moves left"),
    reasons.Reason.RIGHT_LIMIT: ("right", "Moves right"),
    reasons.Reason.ACCEL_LIMIT: ("accel", "Brakes too little"),
}


def named(episode: ShownEpisode, step: int) -> set[int]:
    """The road users that this frame's words may mention."""
    box = episode.scenes["box"][step]
    struck = [episode.outcome["collided_with"]] if step == episode.impact else []
    return {*episode.dangers[step], *struck, *(box[f"{side}_by"] for side, _ in _LIMITS.values())} - {NOBODY}


def caption(episode: ShownEpisode, step: int) -> str:
    parts = [f"{episode.bodies['speed'][step, EGO]:.1f} m/s"]
    if light := episode.scenes["light"][step]:
        parts.append(f"the light is {_LIGHTS[light]}")
    if step == episode.impact:
        parts.append(f"collision with {episode.road_users[episode.outcome['collided_with']]}")
    elif others := sorted(episode.dangers[step]):
        parts.append(f"in danger with {' and '.join(episode.road_users[who] for who in others)}")
    return " · ".join(parts)


def action(episode: ShownEpisode, step: int, values: np.ndarray | None) -> list[Row]:
    before, after = episode.totals[step : step + 2]
    taken = int(after["action"])
    rows = [_valued(episode, step, taken, values) if is_semantic(taken) else (_unnamed(episode, taken), "")]
    if taken != episode.asked[step]:
        asked = describe(episode.asked[step], episode.scenes[episode.decided_at(step)])
        rows.append((f"That replaces a masked choice: {asked}.", ""))
    if after["interventions"] > before["interventions"]:
        rows.append(("The shield steps in.", ""))
    if after["evasions"] > before["evasions"]:
        rows.append(("The shield evades one who does not respond properly.", ""))
    return rows


def rivals(episode: ShownEpisode, step: int, values: np.ndarray | None, actions: list[int]) -> list[Row]:
    if values is None:
        return [("This policy has no Q-values.", "")]
    return [_valued(episode, step, action, values) for action in actions]


def _unnamed(episode: ShownEpisode, action: int) -> str:
    if is_continuous(action):
        along, across = unpack(np.array([action]))[0]
        return f"A continuous action: {along:+.2f} along the lane, {across:+.2f} across it."
    return "The recorded driver is replayed." if episode.as_recorded else "IDM drives, with no semantic action."


def _valued(episode: ShownEpisode, step: int, action: int, values: np.ndarray | None) -> Row:
    text = describe(action, episode.scenes[episode.decided_at(step)])
    return f"{text[0].upper()}{text[1:]}.", "" if values is None else f"Q {values[action]:.3f}"


def masked(episode: ShownEpisode, step: int) -> list[Row]:
    """The shield's reasons first, the most telling at the top."""
    scene = episode.scenes[step]
    counts = reasons.count_masked(scene, episode.masks[step])
    box = scene["box"]
    found = {reasons.Reason.NO_GAP_LEFT: _NO_GAP.format("left"), reasons.Reason.NO_GAP_RIGHT: _NO_GAP.format("right")}
    for reason, (side, fault) in _LIMITS.items():
        fault = "Speeds up too much" if side == "accel" and box["accel_max"] >= 0 else fault
        by = "" if box[f"{side}_by"] == NOBODY else f", for {episode.road_users[box[f'{side}_by']]}"
        found[reason] = f"{fault} (rule: {RULES[box[f'{side}_rule']]}{by})"
    order = [*sorted(found, key=lambda reason: -counts[reason]), reasons.Reason.NOT_THERE]
    found[reasons.Reason.NOT_THERE] = "No such car, lane or sign"
    rows = [(found[reason], number(int(counts[reason]))) for reason in order if counts[reason]]
    return [*rows, (f"Allowed, of {space.COUNT:,}", number(space.COUNT - int(counts.sum())))]
