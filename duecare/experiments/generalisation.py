"""Does a policy drive on road layouts that it never trained on?"""

from collections import defaultdict

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from duecare.envs.sim.fleet import Fleet
from duecare.envs.sim.simulator import Simulator
from duecare.experiments.finding import Figures, Finding, add_legend, compared, over_seeds, plot_seeds, with_range
from duecare.experiments.runs import Arm, Worlds, train
from duecare.experiments.study import SCENARIO, Study
from duecare.models.baselines import Idm
from duecare.models.policy import Policy
from duecare.reports.figures import BLUE, GREY, ORANGE
from duecare.reports.page import number, percent

HELD_OUT_LANES = 4
_OTHER_SCENARIOS = ("highway", "merge", "two-way", "roundabout", "junction")
_NARROW = "trained on 2 and 3 lanes"
_ALL = "trained on 2 to 4 lanes"
_COLOURS = {_NARROW: ORANGE, _ALL: BLUE, "IDM": GREY}


class NarrowWorlds(Worlds):
    def reset(self, world: int, seed: int) -> None:
        super().reset(world, seed)
        while self.scenes["lane_max"][world] + 1 == HELD_OUT_LANES:
            seed = int(np.random.default_rng(seed).integers(seed, 2**63))  # upward, so never a measured episode
            Fleet.reset(self, world, seed)


def run(study: Study) -> Finding:
    policies: dict[str, list[Policy]] = {
        _NARROW: [run.policy for run in train(study, Arm("two-and-three-lanes", NarrowWorlds))],
        _ALL: [run.policy for run in train(study, Arm())],
        "IDM": [Idm()],
    }
    roads = {f"{SCENARIO} {lanes} lanes": (SCENARIO, seeds) for lanes, seeds in _episodes_by_lanes(study).items()}
    count = max(len(study.episodes) // 4, 1)
    roads |= {scenario: (scenario, list(study.episodes[:count])) for scenario in _OTHER_SCENARIOS}
    results = {
        road: {
            name: over_seeds([study.measure(policy, 1, seeds, scenario) for policy in group])
            for name, group in policies.items()
        }
        for road, (scenario, seeds) in roads.items()
    }
    unseen, seen = (results[f"{SCENARIO} {HELD_OUT_LANES} lanes"][name]["return_mean"] for name in (_NARROW, _ALL))
    wins = [
        road
        for road in _OTHER_SCENARIOS
        if results[road][_ALL]["return_mean"]["min"] > results[road]["IDM"]["return_mean"]["max"]
    ]
    return Finding(
        "Generalisation",
        f"On four lanes, a policy that never saw them returns {number(unseen['mean'])} against {number(seen['mean'])} "
        f"for one that did: {compared(unseen, seen)}. Every seed of the latter beats IDM in "
        f"{len(wins)} of {len(_OTHER_SCENARIOS)} other scenarios.",
        f"Both policies train on {SCENARIO} alone, for the same number of steps, and decide every 0.1 s here. Each "
        f"number of lanes has {len(next(iter(roads.values()))[1])} episodes, and each other scenario {count}. A cell "
        "holds the return, its range over seeds, and the share of goals reached.",
        results,
        ["Road", *(name[0].upper() + name[1:] for name in policies)],
        [[road, *map(_cell, row.values())] for road, row in results.items()],
        lambda drawn: _draw(drawn, results),
    )


def _episodes_by_lanes(study: Study) -> dict[int, list[int]]:
    """Half the study's number of episodes for each of 2, 3 and 4 lanes."""
    sim = Simulator(SCENARIO, 1, study.sim)
    wanted = max(len(study.episodes) // 2, 1)
    found: dict[int, list[int]] = defaultdict(list)
    seed = study.episodes[0]
    counts = range(2, HELD_OUT_LANES + 1)
    while min(len(found[lanes]) for lanes in counts) < wanted:
        sim.reset(0, seed)
        found[int(sim.scenes["lane_max"][0]) + 1].append(seed)
        seed += 1
    return {lanes: found[lanes][:wanted] for lanes in counts}


def _cell(figures: Figures) -> str:
    return f"{with_range(figures['return_mean'])}, {percent(figures['success_rate']['mean'], 2)}"


def _draw(drawn: Figure, results: dict[str, dict[str, Figures]]) -> None:
    returns, successes = drawn.subplots(2, 1, sharex=True)
    drawn.set_figheight(4.6)
    for column, row in enumerate(results.values()):
        for place, (name, colour) in enumerate(_COLOURS.items()):
            at = column + 0.22 * (place - 1)
            plot_seeds(returns, at, row[name]["return_mean"], colour, None if column else name)
            plot_seeds(successes, at, row[name]["success_rate"], colour)
    returns.set(title="Return")
    successes.set(title="Goals reached", ylim=(-0.05, 1.05))
    successes.yaxis.set_major_formatter(PercentFormatter(1))
    successes.set_xticks(range(len(results)), list(results))
    add_legend(drawn, returns)
