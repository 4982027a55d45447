"""Break each rule on purpose, in a copy of the project, and check that a test fails. Run by `make mutants`."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
SCENES, GEOMETRY, OCCLUSION = "rss/test_checking.py", "rss/test_geometry.py", "envs/test_occlusion.py"
GROUND = "rss/test_unstructured.py"

# rule: (file, sound code, broken code, the tests that should notice)
MUTANTS = {
    "same-direction distance": (
        "rss/distances.py",
        "(2 * front.brake_max)",
        "(2 * front.brake_min)",
        "rss/test_distances.py",
    ),
    "opposite directions": ("rss/distances.py", "if wrong_way else", "if not wrong_way else", SCENES),
    "lateral response": ("rss/response.py", "-me.rss.lat_brake_min if toward > 0 else 0.0", "0.0", SCENES),
    "axis that turned unsafe last": ("rss/response.py", "return longitudinally_was_safe or", "return True or", SCENES),
    "priority": ("rss/geometry.py", "= a_yields, b_yields, GIVE_WAY", "= b_yields, a_yields, GIVE_WAY", SCENES),
    "ordering": ("rss/geometry.py", "a.half_length - zone.lead", "a.half_length + zone.lead", SCENES),
    "right of way is given": ("rss/geometry.py", "= True, False, IN_FRONT", "= a_yields, False, IN_FRONT", SCENES),
    "arrival times": ("rss/geometry.py", "= True, True, ARRIVAL_TIMES", "= True, False, ARRIVAL_TIMES", GEOMETRY),
    "latest exit": ("rss/geometry.py", "body.speed, -body.rss.brake_max)", "body.speed, 0.0)", GEOMETRY),
    "lateral distance between routes": (
        "rss/geometry.py",
        "lateral_reach(-body.lat_speed,",
        "lateral_reach(0.0,",
        GEOMETRY,
    ),
    "hidden road users": ("rss/occlusion.py", ">= zone_at - me.s", ">= 2 * zone_at - me.s", SCENES),
    "sensor range": ("rss/occlusion.py", ">= sensor_range", ">= 2 * sensor_range", SCENES),
    "line of sight": ("road/visibility.py", "abs(left) <= half_width + abs(across)", "True", "road/test_visibility.py"),
    "road condition": ("rss/conditions.py", "grip * getattr", "getattr", SCENES),
    "open ground": (
        "rss/unstructured/response.py",
        "return collide(scratch.a, scratch.b, clearance(a, b))",
        "return False",
        SCENES,
    ),
    "steering in the response time": ("rss/unstructured/trajectory_sets.py", "doubt * end**2 / 2", "0.0", GROUND),
    "a pedestrian's turn": (
        "rss/unstructured/trajectory_sets.py",
        "yaw_rate_max * steers_for",
        "yaw_rate_max * 0",
        GROUND,
    ),
    "braking on a circle": (
        "rss/unstructured/response.py",
        "return abs(turn) <= tolerance * tick and",
        "return",
        GROUND,
    ),
    "continue forward": ("rss/unstructured/response.py", "if b_may and not a_may", "if a_may and not b_may", GROUND),
    "drive away": ("rss/unstructured/response.py", "> duty.line +", "> 1 + duty.line +", GROUND),
    "the shield on open ground": (
        "envs/sim/open_ground/shield.py",
        "if proper and _clears",
        "if _clears",
        "envs/test_open_ground.py",
    ),
    "pedestrians' parameters": (
        "rss/params.py",
        "accel_max=2.0, brake_min=2.0",
        "accel_max=2.0",
        SCENES,
    ),
    "naive prediction": (
        "rss/evasion.py",
        "body.accel if speed > 0 else",
        "0.0 if speed > 0 else",
        "rss/test_evasion.py",
    ),
    "legal evasion": (
        "rss/evasion.py",
        "return min(max(lat_accel, -box.right_max), box.left_max)",
        "return lat_accel",
        "rss/test_evasion.py",
    ),
    "lights as priority": (
        "envs/sim/priority.py",
        "return i_am_held, they_are_held",
        "return they_are_held, i_am_held",
        "envs/test_junctions.py",
    ),
    "unknown routes": (
        "envs/sim/priority.py",
        "if fork > 0 and body.s < fork",
        "if fork > 1e9",
        "envs/test_junctions.py",
    ),
    "reasonable speed": ("rss/occlusion.py", "(top_speed - me.speed)", "(2 * top_speed - me.speed)", OCCLUSION),
    "exposure time": ("envs/sim/dangers.py", "(duty.exposed - 1) * TICK", "9.0", "envs/test_shield.py " + OCCLUSION),
}


def survives(copy, file, sound, broken, tests):
    path = copy / "duecare" / file
    source = path.read_text()
    if sound not in source:
        raise SystemExit(f"{file} no longer holds {sound!r}")
    path.write_text(source.replace(sound, broken))
    command = [sys.executable, "-m", "pytest", "-qx", *(f"tests/{name}" for name in tests.split())]
    status = subprocess.run(command, cwd=copy, capture_output=True, check=False).returncode
    path.write_text(source)
    return status != 1  # any other failure than that of a test proves nothing


def main(rules):
    with tempfile.TemporaryDirectory() as folder:
        copy, survivors = Path(folder), 0
        for part in ("duecare", "tests"):
            shutil.copytree(ROOT / part, copy / part)
        shutil.copy(ROOT / "pyproject.toml", copy)
        for rule in rules:
            survivors += (survived := survives(copy, *MUTANTS[rule]))
            print(f"{rule}: {'NOT NOTICED' if survived else 'a test fails'}", flush=True)
    return 1 if survivors else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or MUTANTS))
