"""The score, the causes, the recorded driver and the solutions, through `evaluate` on files of our own making."""

import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

import duecare
from duecare.envs.settings import SimSettings
from duecare.evaluation.comparison import paired_differences
from duecare.evaluation.episodes import run_episodes, summarise
from duecare.models.baselines import Idm
from duecare.reports.evaluate import failures
from duecare.reports.evaluate.report import verdict


def point(x, y):
    return f"<point><x>{x}</x><y>{y}</y></point>"


def state(tag, x, speed, step):
    exact = {"orientation": 0, "time": step, "velocity": speed}
    values = "".join(f"<{name}><exact>{value}</exact></{name}>" for name, value in exact.items())
    return f"<{tag}><position>{point(x, 0)}</position>{values}</{tag}>"


def car(name, x, speed):
    shape = "<shape><rectangle><length>4.5</length><width>1.8</width></rectangle></shape>"
    later = "".join(state("state", x + speed * step / 5, speed, step) for step in range(1, 76))
    track = f"{state('initialState', x, speed, 0)}<trajectory>{later}</trajectory>"
    return f'<dynamicObstacle id="{name}"><type>car</type>{shape}{track}</dynamicObstacle>'


def commonroad(folder, *cars):
    """One lane, and 100 m to go in 15 s. A step is 0.2 s."""
    bounds = "".join(
        f"<{tag}>{point(0, y)}{point(400, y)}</{tag}>" for tag, y in (("leftBound", 1.8), ("rightBound", -1.8))
    )
    place = "<rectangle><length>4</length><width>3</width><center><x>152</x><y>0</y></center></rectangle>"
    goal = f"<position>{place}</position><time><intervalStart>0</intervalStart><intervalEnd>75</intervalEnd></time>"
    problem = (
        f'<planningProblem id="9">{state("initialState", 50, 10, 0)}<goalState>{goal}</goalState></planningProblem>'
    )
    root = 'commonRoad commonRoadVersion="2020a" timeStepSize="0.2" benchmarkID="ZAM_Own-1_1_T-1"'
    (file := folder / "own.xml").write_text(
        f'<{root}><lanelet id="1">{bounds}</lanelet>{"".join(cars)}{problem}</commonRoad>'
    )
    return file


@pytest.mark.parametrize(
    ("speed", "cause"), [(0, "stood behind a standing car"), (1.5, "followed a slower car"), (12, "")]
)
def test_a_failure_has_its_cause(tmp_path, speed, cause):
    result = duecare.evaluate("idm", commonroad(tmp_path, car(2, 90, speed)))
    row = result.tables["episodes"].iloc[0]
    assert row["cause"] == cause and result["causes"] == ({cause: 1} if cause else {})
    assert row["progress"] == pytest.approx(min(row["distance"] / 100, 1), abs=0.03) and row["no_at_fault"] == 1


def test_the_recorded_driver_keeps_to_its_track_and_is_scored_beside_the_policy(tmp_path):
    file = commonroad(tmp_path, car(2, 100, 8))
    result = duecare.evaluate("recorded,idm", file, ego="2", tracks=True, out=tmp_path / "out")
    ego = result.tables["tracks"].query("id == 0")
    assert np.allclose(ego["x"], 100 + 8 * ego["time"]) and ego["time"].max() > 14
    assert result["score"] == pytest.approx(1, abs=0.01) and not result["shield"]
    assert result["comparison"]["policies"]["idm"]["shield"] and "score" in result["comparison"]["differences"]["idm"]
    assert "not comparable with nuPlan" in (tmp_path / "out/report.html").read_text()


def test_there_must_be_a_recorded_driver_and_a_planning_problem(tmp_path):
    for scenario, advice in (("highway", "give a recording"), (commonroad(tmp_path, car(2, 100, 8)), "--ego each")):
        with pytest.raises(duecare.InputError, match=advice):
            duecare.evaluate("idm,recorded", scenario)
    with pytest.raises(duecare.InputError, match="planning problems"):
        duecare.evaluate("idm", "highway", solutions=True)


def test_a_solution_is_the_drive_in_the_files_own_steps_and_an_empty_road_is_called_so(tmp_path):
    out = tmp_path / "out"
    result = duecare.evaluate("idm", commonroad(tmp_path), solutions=True, tracks=True, out=out)
    root = ElementTree.parse(out / "solutions/own-9.xml").getroot()
    assert root.get("benchmark_id") == "KS3:SM1:ZAM_Own-1_1_T-1:2020a" and root[0].get("planningProblem") == "9"
    written = {tag: [float(one.text) for one in root.iter(tag)] for tag in ("time", "x", "velocity")}
    ego = result.tables["tracks"].query("id == 0")[::2]
    assert written["time"] == list(range(len(ego))) and np.allclose(written["x"], ego["x"])
    assert np.allclose(written["velocity"], ego["vx"], atol=0.1)
    assert ego[["length", "width"]].iloc[0].tolist() == [4.569, 1.844]
    assert "no traffic" in verdict(result) and not result["replay"]["real_traffic"]
    duecare.evaluate("idm", tmp_path / "own.xml", out=out, overwrite=True)
    assert not (out / "solutions").exists()


def test_a_task_that_is_left_out_counts_as_a_failure(tmp_path):
    whole = run_episodes(str(commonroad(tmp_path)), Idm(), SimSettings(), [0], scored=True)
    result = replace(whole, left_out=(("<b>car 1</b>", "it reverses"),) * 3)
    summary = summarise(result)
    assert (summary["success_rate"], summary["score"]) == (0.25, summarise(whole)["score"] / 4)
    assert (summary["replay"]["tasks"], summary["replay"]["left_out"], summary["causes"]) == (4, 3, {"left out": 3})
    assert re.search("&lt;b&gt;car 1.*it reverses", failures.section(result))
    failed = replace(result, episodes=result.episodes.assign(success=False))
    assert paired_differences(result, failed)["success_rate"] == 0.25


@pytest.mark.parametrize("scenario", ["exit", "merge", "two-way", "signal", "roundabout"])
def test_steady_driving_keeps_to_a_built_in_road_and_being_scored_changes_nothing(scenario):
    plain, scored = (
        run_episodes(scenario, Idm(), SimSettings(), range(4), scored=flag).episodes for flag in (False, True)
    )
    assert scored[plain.columns].equals(plain)
    assert (scored[["no_at_fault", "drivable", "direction", "no_red_light"]] == 1).all(axis=None)
