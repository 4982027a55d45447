"""The pilot among cars that the test moves itself."""

import numpy as np
import pytest

from duecare import InputError
from duecare.actions import encode
from duecare.actions.space import AT_THE_LIMIT
from duecare.core.clock import TICK
from duecare.envs.bridges.extras import import_extra
from duecare.envs.bridges.motorway import Motorway
from duecare.envs.bridges.pilot import Car, Pilot
from duecare.envs.settings import SimSettings

ROAD = Motorway(length=2000.0, lanes=2, lane_width=4.0, speed_limit=30.0)
FLAT_OUT = encode(9, AT_THE_LIMIT, aggressiveness=2)


def car(x, y=0.0, vx=0.0):
    return Car(x, y, vx, 0.0, 0.0, 5.0, 2.0)


def started(others, ego=None, joins_by=None, **settings):
    pilot = Pilot(SimSettings(**settings), 3, (0.1, 0.15))
    pilot.start(ROAD, ego or car(0.0, vx=25.0), others, ROAD.length, joins_by)
    return pilot


def test_a_danger_is_answered_by_braking_after_the_response_time():
    pilot = started({"slow": car(30.0, vx=20.0)}, evasion=False)
    speeds = []
    for tick in range(1, 5):
        plan = pilot.command(FLAT_OUT)
        pilot.follow(plan, {"slow": car(30 + 20 * TICK * tick, vx=20.0)})
        speeds.append(plan.vx)
    assert np.diff(speeds) == pytest.approx(-4 * TICK)
    assert np.abs(pilot.errors).max() == 0


def test_an_ego_that_does_not_follow_its_commands_is_blamed():
    pilot = started({"wreck": car(40.0)})
    for tick in range(1, 16):
        pilot.command(FLAT_OUT)
        pilot.follow(car(25 * TICK * tick, vx=25.0), {"wreck": car(40.0)}, hit="wreck" if tick == 15 else None)
    assert pilot.episode["at_fault"] and not pilot.episode["other_at_fault"]
    assert pilot.errors[-1][2] >= 4 * TICK - 1e-9


def test_a_collision_that_no_danger_foretold_counts_against_the_ego():
    others = {"far": car(200.0, 4.0, 25.0)}
    pilot = started(others)
    pilot.follow(pilot.command(FLAT_OUT), others, hit="far")
    assert pilot.episode["at_fault"]


def test_blame_does_not_pass_to_the_next_car_in_a_slot():
    pilot = started({"tailgater": car(-10.0, vx=25.0)})
    for tick in range(1, 10):
        pilot.command(FLAT_OUT)
        x = 25 * TICK * tick
        pilot.follow(car(x, vx=25.0), {"tailgater": car(x - 10, vx=25.0)}, hit="tailgater")
    assert pilot.episode["other_at_fault"] and not pilot.episode["at_fault"]
    pilot.episode["other_at_fault"] = False
    for name in range(6):  # each slot is used twice
        pilot.command(FLAT_OUT)
        x += 25 * TICK
        pilot.follow(car(x, vx=25.0), {name: car(x - 10, vx=25.0)}, hit=name)
    assert not pilot.episode["other_at_fault"]
    assert pilot.simulator.scenes["count"][0] == 1


@pytest.mark.parametrize(("others", "joins"), [({}, True), ({"blocker": car(280.0)}, False)])
def test_the_ramp_leads_into_lane_0_if_that_is_free(others, joins):
    pilot = started(others, car(50.0, -4.0, 20.0), joins_by=300.0)
    for _ in range(200):
        plan = pilot.command(FLAT_OUT)
        pilot.follow(plan, others)
    assert (plan.x > 400 and abs(plan.y) < 0.01) if joins else (plan.x < 275 and plan.vx < 1)


def test_bad_input_is_named():
    with pytest.raises(InputError, match="'traffic': does not apply"):
        started({}, traffic="worst")
    with pytest.raises(InputError, match=r"pip install '\.\[sumo\]'"):
        import_extra("a_package_that_is_absent", "sumo")


def test_a_reversing_car_is_met_as_an_oncoming_one_and_a_broken_reading_is_refused():
    standing, reversing = (started({"a": car(130.0, vx=vx)}).episode["dangers"] for vx in (0.0, -15.0))
    assert (standing, reversing) == (0, 1)
    with pytest.raises(InputError, match=r"'vx'.*for a, got nan"):
        started({"a": car(130.0, vx=np.nan)})


def test_the_taper_does_not_carry_the_ego_into_a_car_that_has_squeezed_in_beside_it():
    """As in SUMO, whose bodies do not turn with the taper, and whose drivers share a lane with one who is half in."""
    ego = Car(708.0, -1.25, 0.0, 0.0, 0.0, 5.0, 1.8)
    other = ego._replace(x=664.0, y=0.59, vx=10.0)
    pilot = Pilot(SimSettings(), 3, (0.2, 0.3))
    pilot.start(Motorway(1500.0, 3, 3.75, 33.3), ego, {"other": other}, 1450.0, 735.0)
    for tick in range(150):
        plan = pilot.command(FLAT_OUT)
        if other.vx == 0:  # until then the ego is held where it is
            ego = plan._replace(heading=0.0)
        speed = max(other.vx - 0.625, 0.0) if tick >= 32 else other.vx
        other = other._replace(x=other.x + (other.vx + speed) / 2 * TICK, vx=speed)
        pilot.follow(ego, {"other": other})
        assert abs(ego.x - other.x) > 5.0 or other.y - ego.y > 1.8
    assert (ego.length, ego.width) == (5.0, 1.8)
