"""Have CommonRoad's own checker judge the solutions that `duecare evaluate --solutions` wrote.

It needs no duecare, only `pip install commonroad-drivability-checker "commonroad-io<2025"`, best in a venv of its own.

    python benchmarks/solutions.py SCENARIOS OUT
"""

import argparse
import csv
from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

from commonroad.common.file_reader import CommonRoadFileReader
from commonroad.common.solution import CommonRoadSolutionReader
from commonroad_dc.feasibility import solution_checker as checker

_STEERING_RATE = 0.4  # rad/s. The model's limit, which the checker applies only within a step


def passes(check: Callable[[], object]) -> bool:
    try:
        return bool(check())
    except checker.SolutionCheckerException:
        return False


def judge(scenario_file: Path, solution_file: Path) -> dict[str, bool]:
    scenario, problems = CommonRoadFileReader(str(scenario_file)).open()
    solution = CommonRoadSolutionReader.open(str(solution_file))
    feasible = passes(
        lambda: all(one[0] for one in checker.solution_feasible(solution, scenario.dt, problems).values())
    )
    clear = passes(lambda: not checker.obstacle_collision(scenario, problems, solution))
    angles = [state.steering_angle for state in solution.planning_problem_solutions[0].trajectory.state_list]
    return {
        "feasible and free of collision": feasible and clear,
        "feasible": feasible,
        "free of collision": clear,
        "starts at the initial state": passes(lambda: checker.starts_at_correct_state(solution, problems)),
        "reaches the goal": passes(lambda: checker.goal_reached(scenario, problems, solution)),
        "steers slowly enough from state to state": all(
            abs(b - a) <= _STEERING_RATE * scenario.dt for a, b in pairwise(angles)
        ),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", type=Path, help="the folder of CommonRoad files")
    parser.add_argument("out", type=Path, help="the folder that evaluate wrote")
    arguments = parser.parse_args()
    files = {file.stem: file for file in arguments.scenarios.rglob("*.xml")}
    with (arguments.out / "episodes.csv").open() as table:
        cases = [row["case"] for row in csv.DictReader(table) if row["success"].lower() == "true"]
    problems = [case.split(", problem ") for case in cases if ", problem " in case]
    passed: Counter[str] = Counter()
    for name, problem in problems:
        try:
            verdicts = judge(files[name], arguments.out / "solutions" / f"{name}-{problem}.xml")
        except Exception as error:  # it counts as not accepted
            print(f"{name}, problem {problem}: could not be checked: {error!r}")
            continue
        passed.update(verdicts)
        if failed := [check for check, held in verdicts.items() if not held]:
            print(f"{name}, problem {problem}: not: {'; '.join(failed)}")
    for check, count in passed.items():
        print(f"{count} of {len(problems)} successful drives: {check}")


if __name__ == "__main__":
    main()
