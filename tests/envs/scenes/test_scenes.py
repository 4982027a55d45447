import re
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import duecare
from duecare import InputError, rss
from duecare.envs.scenarios import find_scenario
from duecare.envs.scenes.source import scenario_text
from duecare.envs.settings import SimSettings
from duecare.envs.sim.fleet import Fleet
from duecare.envs.sim.simulator import Simulator
from duecare.envs.sim.state import AUTOPILOT

SHIPPED = sorted((Path(__file__).parents[3] / "configs" / "scenes").iterdir())
EGO = {"lane": 0, "s": 100, "speed": 20}
LANE = '<lane id="{}" type="driving"><width sOffset="0" a="3.6"/></lane>'
ROAD = """<road id="{}" length="{}" junction="-1">
<planView><geometry s="0" x="{}" y="{}" hdg="{}" length="{}"><line/></geometry></planView>
<lanes><laneSection s="0"><right>{}</right></laneSection></lanes></road>"""


def scene(*others, seconds=4, ego=EGO, **road):
    return {"road": {"lanes": 2} | road, "seconds": seconds, "ego": ego, "others": list(others)}


def drive(given, **more):
    return duecare.evaluate("idm", given, workers=1, **more)


def track_of(result, who=1):
    tracks = result.tables["tracks"]
    return tracks[tracks["id"] == who].set_index("time")


@pytest.fixture
def crossroads(tmp_path):
    """Two lanes toward +x, at y = -1.8 and -5.4, and one toward +y that crosses them at x = 201.8."""
    main = ROAD.format(1, 400, 0, 0, 0, 400, LANE.format(-1) + LANE.format(-2))
    side = ROAD.format(2, 200, 200, -100, np.pi / 2, 200, LANE.format(-1))
    (tmp_path / "map.xodr").write_text(f"<OpenDRIVE>{main}{side}</OpenDRIVE>")
    return tmp_path / "map.xodr"


def test_a_script_is_followed_exactly_beyond_what_rss_and_the_tyres_allow():
    script = [{"at": 0.55, "lane": 0, "lat_speed": 3}, {"at": 2.05, "accel": -12}, {"at": 5, "accel": 2, "speed": 3}]
    track = track_of(drive(scene({"lane": 1, "s": 400, "speed": 24, "script": script}, seconds=8), tracks=True))
    time = track.index.to_numpy()
    braked = np.clip(time - 2.05, 0, 2)
    pushed = np.clip(time - 5, 0, 1.5)
    x = 400 + 24 * (np.minimum(time, 2.05) + braked) - 6 * braked**2 + pushed**2 + 3 * np.maximum(time - 6.5, 0)
    assert time[-1] == 8
    np.testing.assert_allclose(track["x"], x, atol=1e-6)
    np.testing.assert_allclose(track["y"], np.clip(3.6 - 3 * (time - 0.55), 0, 3.6), atol=1e-6)
    assert track.loc[1.5, "heading"] == pytest.approx(-np.arctan(3 / 24), abs=0.005)


def test_a_lane_change_can_be_turned_back_and_a_standing_car_does_not_slide():
    back = {"lane": 1, "s": 300, "script": [{"at": 0, "lane": 0}, {"at": 1.25, "lane": 1, "lat_speed": 0.5}]}
    standing = {"s": 900, "speed": 0, "script": [{"at": 0, "lane": 1}]}
    result = drive(scene(back, standing), tracks=True)
    assert track_of(result).loc[[1.0, 2.0, 4.0], "y"].tolist() == pytest.approx([2.6, 2.725, 3.6])
    assert (track_of(result, 2)["y"] == 0).all()
    assert any("others[1] is too slow" in warning for warning in result["warnings"])


def test_an_idm_driver_brakes_for_the_ego_where_a_scripted_one_hits_it_and_is_blamed():
    follower = {"s": 10, "speed": 25, "driver": ["script", "idm"]}
    result = drive(scene(follower, lanes=1, speed_limit=10, seconds=12, ego={"s": 130, "speed": 10}), evasion=False)
    rows = result.tables["episodes"].set_index("others[0].driver")[
        ["collided", "other_at_fault", "at_fault", "success"]
    ]
    assert rows.loc["script"].tolist() == [True, True, False, False]
    assert rows.loc["idm"].tolist() == [False, False, False, True]


def test_an_unshielded_ego_that_runs_into_a_standing_car_is_responsible():
    env = gym.make("duecare/Scene-v0", scenario=scene({"gap": 300, "speed": 0}, seconds=60), shield=False)
    env.reset(seed=0)
    sim = env.unwrapped._simulator
    sim.state.bodies["s"][0, 0] += 295  # too near for any driver to stop
    sim.restart(0)
    sim.step(np.array([AUTOPILOT]), 20)
    assert sim.episodes[["collided", "at_fault", "other_at_fault", "success"]][0].tolist() == (True, True, False, False)


def test_a_sweep_drives_each_case_once_and_says_which_start_in_danger(tmp_path):
    gaps = [-1, 5, 15, 60]
    result = drive(scene({"gap": np.array(gaps), "speed": range(15, 21, 5)}, seconds=2), out=tmp_path)
    table = result.tables["episodes"]
    assert table[["others[0].gap", "others[0].speed"]].to_numpy().tolist() == [[g, v] for g in gaps for v in (15, 20)]
    safe = rss.same_direction_distance(20, table["others[0].speed"].to_numpy(), rss.Params(response_time=0.2))
    assert table["starts_in_danger"].tolist() == (table["others[0].gap"] < safe).tolist()
    assert table["starts_overlapping"].tolist() == [True] * 2 + [False] * 6
    assert table["collided"][:2].all()
    assert not (table["success"] & table["collided"]).any()
    assert "In 2 of 8 cases, the ego and others[0] start overlapping" in " ".join(result["warnings"])
    page = (tmp_path / "report.html").read_text()
    assert "The outcome of each case, by others[0].gap and others[0].speed" in page
    assert "defect in duecare" not in page


def test_fewer_episodes_than_cases_are_warned_of():
    assert "Only 1 of the scene's 2 cases" in drive(scene(seconds=[1, 2]), episodes=1)["warnings"][0]


def test_with_a_goal_lasting_is_no_success():
    table = drive(scene(ego=EGO | {"goal": {"s": [150, 900]}})).tables["episodes"]
    assert table["success"].tolist() == [True, False]


def test_a_map_is_found_beside_the_scene_and_lane_0_is_its_rightmost(crossroads):
    file = crossroads.with_name("scene.yaml")
    other = "{lane: 1, s: 150, script: [{at: 0, lane: 0, lat_speed: 2}]}"
    file.write_text(f"road: {{map: map.xodr}}\nseconds: 3\nego: {{s: 20, speed: 10}}\nothers: [{other}]")
    result = drive(file, tracks=True)
    assert track_of(result, 0).loc[0, ["x", "y"]].tolist() == pytest.approx([20, -5.4], abs=0.05)
    assert track_of(result).loc[[0, 3], "y"].tolist() == pytest.approx([-1.8, -5.4], abs=0.05)
    assert "takes the map's longest" in " ".join(result["warnings"])


def test_a_road_user_on_a_route_of_its_own_crosses_the_egos(crossroads):
    given = {"road": {"map": crossroads}, "seconds": 2, "ego": {"s": 180, "speed": 15}}
    with pytest.raises(InputError, match=r"others\[0\].route.start.*no lanelet 'x'") as refusal:
        drive(given | {"others": [{"s": 5, "route": {"start": "x"}}]})
    side = refusal.value.problem.rpartition(" ")[2]
    result = drive(given | {"others": [{"s": [5, 74], "route": {"start": side}}]})
    assert result.tables["episodes"]["starts_in_danger"].tolist() == [False, True]


@pytest.mark.parametrize(
    ("other", "field", "words"),
    [
        ("{s: 50, sped: 3}", "sped", "did you mean 'speed'"),
        ("{s: 50, speed: [3, -1]}", "speed", "got -1"),
        ("{s: 50, speed: yes}", "speed", "yes, no"),
        ("{s: 50, speed: .nan}", "speed", "nan"),
        ("{s: []}", "s", "one or more"),
        ("{s: [[1, 2]]}", "s", "one or more"),
        ("{s: [1, 1]}", "s", "more than once"),
        ("{s: 1, s: 2}", "s", "already set"),
        ("{s: [50, 5000]}", "s", "off the road"),
        ("{s: 50, lane: 3}", "lane", "no lane 3"),
        ("{s: 50, lane: 0.5}", "lane", "integer"),
        ("{s: 50, kind: tank}", "kind", "'truck'"),
        ("{s: 50, gap: 3}", "", "got s and gap"),
        ("{s: 50, route: {start: 1}}", "route", "only a map"),
        ("{s: 50, script: {at: 1}}", "script", "expected a list"),
        ("{s: 50, script: [{lane: 1}]}", "script[0].at", "missing"),
        ("{s: 50, script: [{at: 1}]}", "script[0]", "`lane` or an `accel`"),
        ("{s: 50, script: [{at: 1, lane: 7}]}", "script[0].lane", "no lane 7"),
        ("{s: 50, script: [{at: 1, accel: 1, speed: 2}]}", "script[0].speed", "away from 2"),
        ("{s: 50, script: [{at: 2, accel: 1}, {at: 1, accel: 0}]}", "script[1].at", "order of time"),
        ("{s: 50, driver: idm, script: [{at: 2, accel: 1}]}", "script", "follows no script"),
        ("7", "", "key: value"),
    ],
)
def test_a_mistake_is_named_by_file_line_and_field(tmp_path, other, field, words):
    file = tmp_path / "scene.yaml"
    file.write_text(f"ego: {{s: 10, speed: 20}}\nothers:\n  - {{s: 300}}\n  - {other}\n")
    with pytest.raises(InputError, match=re.escape(words)) as refusal:
        gym.make("duecare/Scene-v0", scenario=file)
    assert (refusal.value.file, refusal.value.line) == (file, 4)
    assert refusal.value.field == f"others[1].{field}".rstrip(".")


@pytest.mark.parametrize("setting", [{"vehicles": 3}, {"lanes": 2}, {"duration": 5}, {"traffic": "worst"}])
def test_a_setting_that_a_scene_would_ignore_is_refused(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        gym.make("duecare/Scene-v0", scenario=scene(), **setting)


def test_a_scene_is_a_gymnasium_environment():
    check_env(gym.make("duecare/Scene-v0", scenario=scene({"s": [200, 300]})).unwrapped, skip_render_check=True)


def test_a_scene_given_as_a_dict_can_be_trained_on():
    fleet = Fleet(scenario_text(scene({"s": [200, 300]})), 2, SimSettings())
    for world in range(2):
        fleet.reset(world, world)
    fleet.step(np.full(2, AUTOPILOT), 100)
    assert fleet.episodes[["ticks", "success"]].tolist() == [(40, True)] * 2


@pytest.mark.parametrize("file", SHIPPED, ids=lambda file: file.stem)
def test_from_a_safe_start_the_shielded_ego_is_never_responsible_in_the_shipped_sweeps(file):
    cases = find_scenario(str(file), SimSettings()).episodes
    sim = Simulator(str(file), cases, SimSettings())
    for case in range(cases):
        sim.reset(case, case)
    sim.step(np.full(cases, AUTOPILOT), 200)
    safe = np.array([not start.about["starts_in_danger"] for start in sim.starts.values()])
    assert safe.sum() > 50
    assert not sim.episodes["at_fault"][safe].any()
    assert sim.episodes["other_at_fault"][safe & sim.episodes["collided"]].all()


def test_from_a_start_in_danger_the_shield_brakes_harder_than_the_proper_response():
    given = scene({"headway": 1, "script": [{"at": 0, "accel": -8}]}, lanes=1, seconds=6)
    assert [drive(given, evasion=evasion)["collisions"] for evasion in (False, True)] == [1, 0]
