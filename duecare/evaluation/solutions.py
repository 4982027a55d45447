"""The ego's drives as CommonRoad solution files.

They declare the kinematic single-track model, which the simulator's vehicles follow, and vehicle type 3, a VW Vanagon.
"""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from duecare.core.clock import TICK
from duecare.core.files import atomic_path
from duecare.datasets.recordings.recording import Problem

_VEHICLE_AND_COST = "KS3:SM1"  # a solution must name a cost function, though the ego minimises none of them
_REAR_AXLE, _WHEELBASE = 1.3211, 2.4719  # metres: behind the centre, and to the front axle
_STANDING = 1e-3  # metres in a step


class Solution(NamedTuple):
    recording: str
    problem: Problem
    path: np.ndarray  # a Rectangle for each tick

    def write(self, path: Path) -> None:
        with atomic_path(path) as scratch:
            scratch.write_bytes(tostring(_document(self), "utf-8", xml_declaration=True))


def by_file_name(solutions: Iterable[Solution]) -> dict[str, Solution]:
    """RECORDING-PROBLEM.xml, with a count added where that would repeat."""
    named = {}
    seen: Counter[str] = Counter()
    for solution in solutions:
        stem = re.sub(r"[^\w-]+", "-", f"{solution.recording}-{solution.problem.id}")
        seen[stem] += 1
        named[f"{stem}.xml" if seen[stem] == 1 else f"{stem}.{seen[stem]}.xml"] = solution
    return named


def _document(solution: Solution) -> Element:
    problem = solution.problem
    assert problem.benchmark is not None
    name, version, step = problem.benchmark
    root = Element("CommonRoadSolution", benchmark_id=f"{_VEHICLE_AND_COST}:{name}:{version}")
    trajectory = SubElement(root, "ksTrajectory", planningProblem=problem.id)
    for number, values in enumerate(_states(solution.path, step), round(problem.time / step)):
        state = SubElement(trajectory, "ksState")
        for tag, value in zip(("x", "y", "steeringAngle", "velocity", "orientation"), values, strict=True):
            SubElement(state, tag).text = f"{value:.6f}"
        SubElement(state, "time").text = str(number)
    indent(root)
    return root


def _states(path: np.ndarray, step: float) -> np.ndarray:
    """A row for every `step` seconds. The place is the centre's, and the speed the rear axle's."""
    ticks = np.arange(len(path)) * TICK
    heading = np.unwrap(path["heading"])
    centre = path["x"] + 1j * path["y"]
    rear = centre - _REAR_AXLE * np.exp(1j * heading)
    travelled = np.append(0.0, np.cumsum(np.abs(np.diff(rear))))
    speed, yaw_rate = (
        np.gradient(values, TICK, edge_order=2 if len(path) > 2 else 1) for values in (travelled, heading)
    )
    moving = speed * TICK > _STANDING
    steering = np.arctan(_WHEELBASE * yaw_rate[moving] / speed[moving])
    steering = np.interp(ticks, ticks[moving], steering) if moving.any() else np.zeros(len(path))
    times = np.arange(0.0, ticks[-1] + step / 1000, step)
    columns = (centre.real, centre.imag, steering, np.maximum(speed, 0.0), heading)
    states = np.column_stack([np.interp(times, ticks, column) for column in columns])
    states[:, -1] = np.fmod(states[:, -1], 2 * np.pi)  # no further, so that the first is the problem's own
    return states
