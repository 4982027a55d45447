"""Break each rule on purpose, in a copy of the project, and check that a test fails.

Run by `make mutants`, or as `python tests/mutants.py "sensor range" priority` for a few.

A mutant counts as caught only if an assertion fails with it, and the same test passes without it. An import error, a
kernel that does not compile or a test that is skipped proves nothing.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).parents[1]


class Mutant(NamedTuple):
    file: str  # in duecare/
    sound: str
    broken: str
    test: str  # in tests/, as file::function. If it misses the mutant, the rest of its file is tried.


class Outcome(NamedTuple):
    test: str  # as file::function
    problem: str | None  # None if it passed
    is_assertion: bool = False


SCENES = "rss/test_checking.py::"
GEOMETRY = "rss/test_geometry.py::"
GROUND = "rss/test_unstructured.py::"
EVASION = "rss/test_evasion.py::"
JUNCTIONS = "envs/traffic/test_junctions.py::"
OCCLUSION = "envs/sim/test_occlusion.py::"

MUTANTS = {
    "same-direction distance": Mutant(
        "rss/distances.py",
        "(2 * front.brake_max)",
        "(2 * front.brake_min)",
        "rss/test_distances.py::test_each_distance_is_exactly_what_the_worst_case_uses_up",
    ),
    "opposite directions": Mutant(
        "rss/distances.py",
        "if wrong_way else",
        "if not wrong_way else",
        SCENES + "test_oncoming_cars_both_brake_and_the_one_in_its_own_lane_less",
    ),
    "lateral response": Mutant(
        "rss/response.py",
        "-me.rss.lat_brake_min if toward > 0 else 0.0",
        "0.0",
        SCENES + "test_a_drift_is_braked_sideways_and_the_other_holds_its_line",
    ),
    "axis that turned unsafe last": Mutant(
        "rss/response.py",
        "return longitudinally_was_safe or",
        "return True or",
        SCENES + "test_a_drift_is_braked_sideways_and_the_other_holds_its_line",
    ),
    "priority": Mutant(
        "rss/geometry.py",
        "a_brakes = a_yields\n        b_brakes = b_yields",
        "a_brakes = b_yields\n        b_brakes = a_yields",
        GEOMETRY + "test_the_one_who_yields_brakes_unless_it_is_in_the_zone_already",
    ),
    "ordering": Mutant(
        "rss/geometry.py",
        "a.half_length - zone.lead",
        "a.half_length + zone.lead",
        GEOMETRY + "test_the_one_who_yields_brakes_unless_it_is_in_the_zone_already",
    ),
    "right of way is given": Mutant(
        "rss/geometry.py",
        "a_brakes = True\n        b_brakes = False",
        "a_brakes = a_yields\n        b_brakes = False",
        GEOMETRY + "test_the_one_who_yields_brakes_unless_it_is_in_the_zone_already",
    ),
    "arrival times": Mutant(
        "rss/geometry.py",
        "a_brakes = True\n        b_brakes = True",
        "a_brakes = True\n        b_brakes = False",
        GEOMETRY + "test_when_only_the_arrival_times_kept_them_apart_both_brake",
    ),
    "latest exit": Mutant(
        "rss/geometry.py",
        "body.speed, -body.rss.brake_max)",
        "body.speed, 0.0)",
        GEOMETRY + "test_arrival_times_match_a_time_simulation",
    ),
    "lateral distance between routes": Mutant(
        "rss/geometry.py",
        "lateral_reach(-body.lat_speed,",
        "lateral_reach(0.0,",
        GEOMETRY + "test_a_zone_beyond_lateral_reach_is_safe_until_the_car_drifts_toward_it",
    ),
    "hidden road users": Mutant(
        "rss/occlusion.py",
        ">= zone_at - me.s",
        ">= 2 * zone_at - me.s",
        SCENES + "test_a_blind_corner_is_approached_at_a_speed_that_can_stop",
    ),
    "sensor range": Mutant(
        "rss/occlusion.py",
        ">= sensor_range",
        ">= 2 * sensor_range",
        SCENES + "test_a_car_must_be_able_to_stop_within_its_sensors_range",
    ),
    "line of sight": Mutant(
        "road/visibility.py",
        "abs(left) <= half_width + abs(across)",
        "True",
        "road/test_visibility.py::test_a_line_of_sight_is_blocked_exactly_when_a_point_on_it_is_inside",
    ),
    "road condition": Mutant(
        "rss/conditions.py",
        "grip * getattr",
        "getattr",
        SCENES + "test_less_grip_needs_more_room",
    ),
    "open ground": Mutant(
        "rss/unstructured/response.py",
        "return collide(scratch.a, scratch.b, clearance(a, b))",
        "return False",
        SCENES + "test_on_open_ground_a_car_brakes_for_a_walker_in_its_way",
    ),
    "steering in the response time": Mutant(
        "rss/unstructured/trajectory_sets.py",
        "doubt * end**2 / 2",
        "0.0",
        GROUND + "test_the_sets_hold_every_allowed_trajectory",
    ),
    "a pedestrian's turn": Mutant(
        "rss/unstructured/trajectory_sets.py",
        "yaw_rate_max * steers_for",
        "yaw_rate_max * 0",
        GROUND + "test_the_sets_hold_every_allowed_trajectory",
    ),
    "braking on a circle": Mutant(
        "rss/unstructured/response.py",
        "return abs(turn) <= tolerance * tick and",
        "return",
        GROUND + "test_oncoming_cars_both_brake_and_the_one_that_does_not_is_to_blame",
    ),
    "continue forward": Mutant(
        "rss/unstructured/response.py",
        "if b_may and not a_may",
        "if a_may and not b_may",
        GROUND + "test_the_rear_car_brakes_and_the_front_one_continues",
    ),
    "drive away": Mutant(
        "rss/unstructured/response.py",
        "> duty.line +",
        "> 1 + duty.line +",
        GROUND + "test_from_a_full_stop_only_driving_away_is_allowed",
    ),
    "the shield on open ground": Mutant(
        "envs/sim/open_ground/shield.py",
        "if proper and _clears",
        "if _clears",
        "envs/sim/test_open_ground.py::test_nobody_collides_under_the_shield",
    ),
    "pedestrians' parameters": Mutant(
        "rss/params.py",
        "accel_max=2.0, brake_min=2.0",
        "accel_max=2.0",
        SCENES + "test_priority_at_a_crossing_follows_the_light",
    ),
    "naive prediction": Mutant(
        "rss/evasion.py",
        "other, state, other.body.accel, lat_accel",
        "other, state, 0.0, lat_accel",
        EVASION + "test_the_naive_prediction_ends_at_rest",
    ),
    "legal evasion": Mutant(
        "rss/evasion.py",
        "return min(max(lat_accel, -box.right_max), box.left_max)",
        "return lat_accel",
        EVASION + "test_a_swerve_needs_room_and_the_leave_of_the_box",
    ),
    "lights as priority": Mutant(
        "rss/priority.py",
        "return i_am_held, they_are_held",
        "return they_are_held, i_am_held",
        JUNCTIONS + "test_somebody_always_yields_and_never_to_a_red_light",
    ),
    "unknown routes": Mutant(
        "envs/sim/priority.py",
        "if driver.gives_no_signal and first.fork < 0",
        "if driver.gives_no_signal and first.fork > 1e9",
        JUNCTIONS + "test_every_route_that_the_other_could_take_counts",
    ),
    "reasonable speed": Mutant(
        "rss/occlusion.py",
        "(top_speed - me.speed)",
        "(2 * top_speed - me.speed)",
        OCCLUSION + "test_nobody_may_exceed_the_reasonable_speed",
    ),
    "release": Mutant(
        "rss/pair.py",
        "if a.timing.due and b.timing.due:",
        "if True:",
        GEOMETRY + "test_nobody_is_released_before_both_responses_are_due",
    ),
    "exposure time": Mutant(
        "rss/pair.py",
        "(duty.exposed - 1) * period",
        "9.0",
        OCCLUSION + "test_blame_for_hitting_a_hidden_child",
    ),
}


def run_tests(tests, mutant=None, root=ROOT):
    """The Outcome of each test, in a copy of the project. With a mutant, it stops at the first that fails."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for part in ("duecare", "tests"):
            shutil.copytree(root / part, copy / part, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(root / "pyproject.toml", copy)
        command = [sys.executable, "-m", "pytest", "-q", "-n0", "--junitxml=report.xml", "-o", "junit_family=xunit1"]
        if mutant:
            path = copy / "duecare" / mutant.file
            path.write_text(path.read_text(encoding="utf-8").replace(mutant.sound, mutant.broken), encoding="utf-8")
            command.append("-x")
        command += [f"tests/{test}" for test in tests]
        done = subprocess.run(
            command, cwd=copy, env=os.environ | {"PYTHONPATH": folder}, capture_output=True, text=True
        )
        if done.returncode not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
            return [Outcome(" ".join(tests), f"pytest could not run: {(done.stdout + done.stderr)[-500:]}")]
        return [_outcome(case) for case in ElementTree.parse(copy / "report.xml").iter("testcase")]


def _outcome(case):
    test = f"{Path(case.get('file')).relative_to('tests').as_posix()}::{case.get('name').partition('[')[0]}"
    for kind in ("failure", "error", "skipped"):
        if (found := case.find(kind)) is not None:
            message = found.get("message", "")
            is_assertion = kind == "failure" and message.startswith(("assert ", "AssertionError", "Failed: DID NOT"))
            return Outcome(test, f"{kind}: {message[:200]}", is_assertion)
    return Outcome(test, None)


def first_problem(tests, mutant=None, root=ROOT):
    return next((outcome for outcome in run_tests(tests, mutant, root) if outcome.problem), None)


def judge(mutant, root=ROOT):
    """Whether the mutant is caught, and a sentence on how. Its own test must be known to pass without it."""
    noticed = first_problem([mutant.test], mutant, root)
    if not noticed:
        others = run_tests([mutant.test.partition("::")[0]], mutant, root)
        noticed = next((outcome for outcome in others if outcome.is_assertion), None)
        if not noticed:
            return False, "NOT NOTICED by any assertion"
        if first_problem([noticed.test], root=root):
            return False, f"NOT SHOWN: {noticed.test} fails without the mutant too"
    if not noticed.is_assertion:
        return False, f"NOT SHOWN: {noticed.test} asserted nothing; {noticed.problem}"
    return True, "caught" if noticed.test == mutant.test else f"caught, but by {noticed.test}; name that test"


def out_of_date(mutant, root=ROOT):
    """What no longer fits the project, or None."""
    source = root / "duecare" / mutant.file
    if not source.is_file() or mutant.sound not in source.read_text(encoding="utf-8"):
        return f"{mutant.file} no longer holds {mutant.sound!r}"
    file, _, function = mutant.test.partition("::")
    tests = root / "tests" / file
    if not tests.is_file() or f"def {function}(" not in tests.read_text(encoding="utf-8"):
        return f"there is no test {mutant.test}"
    return None


def main(mutants, root=ROOT):
    """The exit code: 0 only if every mutant is caught."""
    if stale := [f"{rule}: {problem}" for rule, mutant in mutants.items() if (problem := out_of_date(mutant, root))]:
        print(*stale, sep="\n")
        return 1
    if failed := first_problem(sorted({mutant.test for mutant in mutants.values()}), root=root):
        print(f"With nothing broken, {failed.test} does not pass; {failed.problem}")
        return 1
    caught = 0
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        verdicts = pool.map(lambda mutant: judge(mutant, root), mutants.values())
        for rule, (is_caught, sentence) in zip(mutants, verdicts, strict=True):
            caught += is_caught
            print(f"{rule}: {sentence}", flush=True)
    print(f"{caught} of {len(mutants)} mutants are caught.")
    return 0 if caught == len(mutants) else 1


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(MUTANTS):
        sys.exit(f"no such mutant: {', '.join(sorted(unknown))}; expected some of {', '.join(MUTANTS)}")
    sys.exit(main({rule: MUTANTS[rule] for rule in sys.argv[1:] or MUTANTS}))
