"""The paper's truck before the exit: overtake where there is room, and stay behind where there is not.

The road is empty but for the truck. Overtaking pays in an episode if the drive of highest return overtook, among both
policies, a script that stays and three that overtake. The planner is stronger than the paper's bare rollout: it adds
estimates of the cost of a slow car and of a missed exit beyond its horizon.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from duecare.actions import space
from duecare.actions.mask import Mask, expand
from duecare.actions.scene import Scene
from duecare.core.errors import InputError
from duecare.core.jit.records import Array
from duecare.core.progress import progress
from duecare.envs.scenarios.motorway import SHOULDER, winding_lane
from duecare.envs.scenarios.start import Start, fit_to_road, make_vehicles
from duecare.envs.settings import SimSettings
from duecare.envs.sim.simulator import Simulator
from duecare.envs.sim.state import EGO
from duecare.experiments.finding import Finding, add_legend
from duecare.experiments.study import SCENARIO, Study
from duecare.models.loading import load_policy
from duecare.models.planner import Planner
from duecare.models.policy import Policy
from duecare.models.qnet import factors
from duecare.models.qnet.compiled import CompiledPolicy
from duecare.models.qnet.policy import QPolicy
from duecare.reports.figures import BLUE, GREY, INK, ORANGE
from duecare.reports.page import number, percent
from duecare.road.network import Road
from duecare.road.route import Route
from duecare.rss.arrays import same_direction_distance

DISTANCES = (200, 300, 400, 500, 600, 700, 800, 900, 1000, 1200)
_TRUCK = 1
_EXIT_LANE_LENGTH = 200.0
_GOES_LEFT = np.unravel_index(np.arange(space.COUNT), space.SHAPE)[0] // space.LANE_POSITIONS > space.OWN_LANE
_MANNERS = (
    (space.AT_THE_LIMIT, space.Aggressiveness.GENTLE),
    (space.AT_THE_LIMIT, space.Aggressiveness.NORMAL),
    (space.AT_THE_LIMIT + 1, space.Aggressiveness.NORMAL),
)
_STYLES = {"learned": (BLUE, "-"), "planner": (ORANGE, "-"), "always stay": (GREY, ":"), "always overtake": (INK, ":")}


class Scripted:
    """Heads for the exit at its speed goal, if `overtakes` only once it can pull in ahead of the truck."""

    def __init__(self, overtakes: bool, goal: int, level: int) -> None:
        self._overtakes = overtakes
        self._goal = goal
        self._level = level

    def act(self, scenes: Array[Scene], masks: Array[Mask], observations: np.ndarray) -> np.ndarray:
        behind = (scenes["count"] > 0) & (scenes["cars"]["s"][:, 0] > scenes["ego"]["s"])
        lane = np.where(self._overtakes & (behind | (scenes["free_right"] > 0)), 1, scenes["lane_min"])
        lateral = (space.OWN_LANE + lane - scenes["lane"]) * space.LANE_POSITIONS + space.CENTRE
        return np.ravel_multi_index((lateral, self._goal, space.TOGETHER, self._level), space.SHAPE)


class _AtDistance(NamedTuple):
    overtaking_pays: float  # the share of episodes
    policies: dict[str, dict[str, float]]  # each one's figures


def run(study: Study) -> Finding:
    learned = load_policy(study.policy, study.sim)
    planner = Planner(study.sim)
    if not isinstance(learned, QPolicy | CompiledPolicy):
        raise InputError(f"expected a policy with a learned Q, got {study.policy!r}", field="policy")
    policies: dict[str, list[Policy]] = {
        "learned": [learned],
        "planner": [planner],
        "always stay": [Scripted(False, *_MANNERS[0])],
        "always overtake": [Scripted(True, *manner) for manner in _MANNERS],
    }
    scorers: dict[str, Callable[[Simulator], np.ndarray]] = {
        "learned": lambda sim: factors.all_values(learned.terms(sim.observations)),
        "planner": lambda sim: planner.scores(sim.scenes, sim.masks),
    }
    seeds = study.episodes[: max(len(study.episodes) // len(DISTANCES), 1)]
    results: dict[str, _AtDistance] = {}
    with progress("Sweeping the distance to the exit", len(DISTANCES)) as update:
        for distance in DISTANCES:
            start = partial(staged, study.sim, distance, seeds)
            drives = {name: _best([drive(start(), each) for each in group]) for name, group in policies.items()}
            pays = _best(list(drives.values()))["overtook"]
            row = {name: {key: float(each.mean()) for key, each in drives[name].items()} for name in drives}
            for name, scores in scorers.items():
                row[name]["right_choice"] = float((drives[name]["overtook"] == pays).mean())
                row[name]["lead_of_pulling_out"] = _lead_of_pulling_out(start(), scores)
            results[f"{distance} m"] = _AtDistance(float(pays.mean()), row)
            update(len(results))

    def overall(name: str) -> str:
        right, exits = (
            float(np.mean([row.policies[name][key] for row in results.values()]))
            for key in ("right_choice", "exit_made")
        )
        return f"makes the better choice in {percent(right, 2)} of episodes and the exit in {percent(exits, 2)}"

    return Finding(
        "The truck before the exit",
        f"The learned policy {overall('learned')}. The rollout planner {overall('planner')}.",
        f"The ego follows a truck on an otherwise empty road of two lanes. At each distance, {len(seeds)} episodes "
        "vary the bends, the speed limit, the truck's speed and the gap. Both policies drive each, and so do a script "
        "that always stays and three that always overtake, of which the best is shown. Overtaking pays if the drive of "
        "highest return overtook. All decide every 0.1 s.",
        {distance: {"overtaking_pays": row.overtaking_pays, **row.policies} for distance, row in results.items()},
        ["To the exit", "Overtaking pays"]
        + [f"{name.title()}: {what}" for name in scorers for what in ("overtakes", "exits made", "return")],
        [
            [distance, percent(row.overtaking_pays), *_cells(row.policies["learned"]), *_cells(row.policies["planner"])]
            for distance, row in results.items()
        ],
        lambda drawn: _draw(drawn, list(results.values())),
    )


def staged(settings: SimSettings, distance: float, seeds: Sequence[int]) -> Simulator:
    """A seed gives the same truck and gap at every distance."""
    sim = Simulator(SCENARIO, len(seeds), settings.model_copy(update={"vehicles": 2}))
    sim.scenario = sim.scenario._replace(build=partial(_behind_a_truck, distance))
    for world, seed in enumerate(seeds):
        sim.reset(world, seed)
    return sim


def _behind_a_truck(distance: float, random: np.random.Generator, settings: SimSettings, count: int) -> Start:
    bodies, drivers, rectangles = make_vehicles(random, settings, np.arange(count) == _TRUCK)
    limit = random.uniform(27.8, 33.3)
    roles = settings.roles
    bodies["speed"] = speed = settings.grip**0.5 * limit * drivers["speed_share"][_TRUCK]
    gap = same_direction_distance(speed, speed, roles.automated, roles.truck) + random.uniform(0.3, 1.0) * speed
    bodies["s"] = 20.0, 20.0 + rectangles["length"].mean() + gap
    goal_at = bodies["s"][EGO] + distance
    drivers["goal"][EGO] = (goal_at, -1, -1)
    drivers["goal"][_TRUCK] = (np.inf, 0, 0)
    centre = winding_lane(random, goal_at + 1500)
    route = Route(centre, [(0, limit)], 2, goal_at - _EXIT_LANE_LENGTH, grip=settings.grip, shoulder=SHOULDER)
    return fit_to_road(Start(Road([route]), bodies, drivers, rectangles, seconds=90.0))


def drive(sim: Simulator, policy: Policy) -> dict[str, np.ndarray]:
    """Per episode. To overtake is to draw level with the truck in the lane to its left."""
    episodes = sim.episodes
    bodies = sim.state.bodies
    overtook = np.zeros(len(sim.episodes), bool)
    while not (episodes["terminated"] | episodes["truncated"]).all():
        sim.step(policy.act(sim.scenes, sim.masks, sim.observations), 1)
        overtook |= (bodies["s"][:, EGO] > bodies["s"][:, _TRUCK]) & (sim.scenes["lane"] > 0)
    return {"overtook": overtook, "exit_made": episodes["success"], "return": episodes["rewards"].sum(axis=1)}


def _best(drives: Sequence[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """For each episode, the drive of highest return."""
    best = np.argmax([each["return"] for each in drives], axis=0)
    return {key: np.choose(best, [each[key] for each in drives]) for key in drives[0]}


def _lead_of_pulling_out(sim: Simulator, scores: Callable[[Simulator], np.ndarray]) -> float:
    """At the first decision, the best score for the left lane less the best for any other."""
    values = np.where(expand(sim.masks), scores(sim), -np.inf)
    return float(np.mean(values[:, _GOES_LEFT].max(axis=1) - values[:, ~_GOES_LEFT].max(axis=1)))


def _cells(figures: dict[str, float]) -> list[str]:
    return [percent(figures["overtook"]), percent(figures["exit_made"]), number(figures["return"])]


def _draw(drawn: Figure, rows: list[_AtDistance]) -> None:
    overtakes, exits, returns = drawn.subplots(1, 3)
    pays = [row.overtaking_pays for row in rows]
    overtakes.fill_between(DISTANCES, pays, color=GREY, alpha=0.2, linewidth=0, label="overtaking pays")
    panels = {"overtook": (overtakes, "Overtakes"), "exit_made": (exits, "Exits made"), "return": (returns, "Return")}
    for key, (axes, title) in panels.items():
        for name, (colour, dashes) in _STYLES.items():
            axes.plot(DISTANCES, [row.policies[name][key] for row in rows], dashes, color=colour, label=name)
        axes.set(title=title, xlabel="metres to the exit")
        axes.grid(True, axis="y")
    for axes in (overtakes, exits):
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    add_legend(drawn, overtakes)
