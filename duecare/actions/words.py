"""Actions in words."""

from duecare.actions import space
from duecare.actions.scene import Scene
from duecare.road.lines import Signal
from duecare.rss.response import RULES, Rule
from duecare.rss.situation import KINDS

_LANES = ("the second lane to the right", "the right lane", "this lane", "the left lane")
_POSITIONS = ("the right side", "the centre", "the left side", "the left line")
_MANNERS = ("gently", "briskly", "firmly")


def describe(action: int, scene: Scene | None = None) -> str:
    """An instruction that a driving teacher might give. With `env.unwrapped.scene`, it says which car is meant."""
    lateral, goal, mixing, level = space.decode(action)
    lane, position = divmod(lateral, space.LANE_POSITIONS)
    across = f"{'keep' if lane == space.OWN_LANE else 'move'} to {_POSITIONS[position]} of {_LANES[lane]}"
    along = _longitudinal(goal, scene)
    if wait := space.LONGITUDINAL_WAITS[mixing]:
        order = f"{across}, then after {wait:g} s {along}"
    elif wait := space.LATERAL_WAITS[mixing]:
        order = f"{along}, then after {wait:g} s {across}"
    else:
        order = f"{across} and {along}"
    return f"{order}, {_MANNERS[level]}"


def _longitudinal(goal: int, scene: Scene | None) -> str:
    if goal == space.STOP_AT_LINE:
        return f"stop at the {_place_to_wait(scene)}"
    if goal == space.SLOW_FOR_SIGN:
        return "reach the next lower speed limit where it begins"
    if goal >= space.FIRST_SPEED:
        share = space.SPEED_SHARES[goal - space.FIRST_SPEED]
        return f"drive at {share:.0%} of the speed limit" if share else "come to a stop"
    slot, rest = divmod(goal, space.GOALS_PER_CAR)
    in_front, headway = divmod(rest, len(space.HEADWAYS))
    seconds = f"{space.HEADWAYS[headway]:g} s"
    return f"{f'pull {seconds} in front of' if in_front else f'fall in {seconds} behind'} {_car(slot, scene)}"


def _place_to_wait(scene: Scene | None) -> str:
    if scene is None or scene["stop_rule"] == Rule.OWN_LIMITS:
        return "next place to wait"
    return "amber light" if scene["light"] == Signal.AMBER else RULES[scene["stop_rule"]]


def _car(slot: int, scene: Scene | None) -> str:
    if scene is None or slot >= scene["count"]:
        return f"car {slot + 1}"
    car = scene["cars"][slot]
    ego = scene["ego"]
    ahead = car["s"] - ego["s"]
    lanes = round(car["d"] / scene["lane_width"]) - scene["lane"]
    if car["direction"] == 0:
        return f"the {KINDS[car['kind']]} crossing {abs(ahead):.0f} m ahead"
    side = "" if lanes == 0 else " on the left" if lanes > 0 else " on the right"
    return f"the {KINDS[car['kind']]} {abs(ahead):.0f} m {'ahead' if ahead >= 0 else 'back'}{side}"
