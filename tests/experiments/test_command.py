"""Each experiment from end to end on a tiny budget, all in one folder."""

import json
from functools import partial

import pytest
from typer.testing import CliRunner

from duecare.cli import app
from duecare.core.errors import InputError
from duecare.envs.scenarios import SCENARIOS
from duecare.experiments import generalisation, lifting, mapping, runs, truck
from tests.envs.staging import cut_short
from tests.formats.released import check_released_keys
from tests.reports.browser import check_report

SMALL = [
    "training.worlds=8",
    "training.warm_up_steps=0",
    "training.batch_size=16",
    "training.n_step=2",
    "sim.vehicles=6",
]
TINY = ["--steps", "100", "--seeds", "2", "--episodes", "2", *(f"--set={setting}" for setting in SMALL)]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("experiments")


@pytest.fixture(autouse=True)
def short(monkeypatch):
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    monkeypatch.setattr(runs, "CURVE_POINTS", 2)
    monkeypatch.setattr(generalisation, "_OTHER_SCENARIOS", ("highway",))
    monkeypatch.setattr(truck, "DISTANCES", (200, 1000))
    for name in ("exit", "highway"):
        monkeypatch.setitem(SCENARIOS, name, cut_short(SCENARIOS[name], 6))


def invoke(name, out, *more):
    return CliRunner().invoke(
        app, ["experiment", name, "--out", str(out), "--overwrite", *TINY, *more], catch_exceptions=False
    )


def results(name, out, *more):
    done = invoke(name, out, *more)
    summary = json.loads((out / name / "summary.json").read_text())
    assert summary["format_version"] == 1 and summary["simulated"] and summary["verdict"] in done.stdout
    assert (out / name / "figure.svg").read_text() in (out / name / "report.html").read_text()
    check_released_keys(f"experiment-{name}", out / name / "summary.json")
    return summary["results"]


@pytest.fixture
def policy(out, short):
    if not (out / "shield").exists():
        results("shield", out)
    return str(out / "runs" / "baseline-seed-0")


def test_the_shield_experiment_is_logged(out, policy):
    import mlflow

    summary = json.loads((out / "shield" / "summary.json").read_text())
    guarded = summary["results"]["trained with the shield"]
    assert guarded["learning"]["collisions"]["by_seed"] == [0, 0] and guarded["learning"]["steps"]["min"] >= 100
    logged = mlflow.MlflowClient(summary["tracking_uri"]).get_run(summary["run_id"])
    name = "shield/trained with the shield.driven with it.return_mean.mean"
    assert logged.info.status == "FINISHED"
    assert logged.data.metrics[name] == pytest.approx(guarded["driven with it"]["return_mean"]["mean"])
    check_report(out / "shield" / "report.html")


def test_signal_to_noise_reuses_the_baseline(out, policy):
    before = (out / "runs" / "baseline-seed-0" / "run.json").read_text()
    found = results("signal-to-noise", out)
    assert (out / "runs" / "baseline-seed-0" / "run.json").read_text() == before
    check_released_keys("experiment-run", out / "runs" / "baseline-seed-0" / "run.json")
    assert len(found) == 4
    for arm in found.values():
        assert arm["other_way"]["gap"]["min"] > 0 and arm["other_way"]["noise"]["min"] > 0
        assert arm["collision_rate"]["max"] == 0
    training = json.loads((out / "runs" / "geometric-10-hz-seed-1" / "run.json").read_text())["recipe"]["training"]
    held = json.loads(before)["recipe"]["training"]
    assert training["discount"] ** held["ticks_per_step"] == pytest.approx(held["discount"])


def test_generalisation_covers_each_number_of_lanes(out):
    found = results("generalisation", out)
    assert list(found) == ["exit 2 lanes", "exit 3 lanes", "exit 4 lanes", "highway"]
    assert len(found["highway"]["trained on 2 and 3 lanes"]["return_mean"]["by_seed"]) == 2


def test_ppo_gets_no_less_cpu_time(out):
    pytest.importorskip("sb3_contrib")
    ours, theirs = (row["training"]["cpu_seconds"]["by_seed"] for row in results("ppo", out).values())
    assert all(given >= taken > 0 for given, taken in zip(theirs, ours, strict=True))


def test_overtaking_the_truck_pays_only_far_from_the_exit(out, policy):
    near, far = results("truck", out, "--policy", policy).values()
    assert (near["overtaking_pays"], near["always overtake"]["exit_made"], near["always stay"]["exit_made"]) == (
        0,
        0,
        1,
    )
    assert (far["overtaking_pays"], far["always overtake"]["overtook"], far["always stay"]["overtook"]) == (1, 1, 0)


def test_sensing_sets_each_sensor_beside_its_offline_rates(out):
    found = results("sensing", out, "--policy", "planner", "--set=sim.vehicles=12")
    assert found["perfect"]["lapse_share"] == found["perfect"]["false_alarm_share"] == 0
    assert found["camera"]["jerk_rms"] != found["perfect"]["jerk_rms"]
    assert all(0 <= found[name]["miss"]["rate"] < found[name]["miss"]["upper"] for name in ("radar", "vote"))


def test_a_run_with_other_settings_is_not_reused(out, policy):
    found = results("shield", out, "--seeds", "1", "--steps", "50")
    assert found["trained with the shield"]["learning"]["steps"]["max"] < 100


@pytest.mark.parametrize(
    ("name", "more", "named"),
    [
        ("weather", [], "signal-to-noise"),
        ("truck", ["--policy", "planner"], "learned Q"),
        ("sensing", ["--set", "sim.sensing=radar"], "sim.sensing"),
        ("signal-to-noise", ["--seeds", "1"], "--seeds"),
        ("shield", ["--set", "training.minutes=1"], "--steps"),
        ("shield", ["--set", "sim.shield=false"], "sim.shield"),
    ],
)
def test_bad_input_is_refused(out, name, more, named):
    with pytest.raises(InputError, match=named):
        invoke(name, out, *more)


def test_more_drives_map_more_of_the_road(out, monkeypatch):
    monkeypatch.setattr(mapping, "DRIVES", (1, 4))
    monkeypatch.setattr(mapping, "LOCALISED", 1)
    monkeypatch.setattr(mapping, "Simulation", partial(mapping.Simulation, length=200))
    for one, four in (by_drives.values() for by_drives in results("mapping", out, "--seeds", "1").values()):
        assert one["lanes_found"]["mean"] < four["lanes_found"]["mean"] and four["lateral_p95"]["mean"] < 0.15


def test_the_map_keeps_far_cars_in_their_lanes(out, monkeypatch):
    monkeypatch.setattr(lifting, "MAPPING_DRIVES", 8)
    monkeypatch.setattr(lifting, "SEEING_DRIVES", 2)
    monkeypatch.setattr(lifting, "Simulation", partial(lifting.Simulation, length=400))
    flat, _, mapped = (way["right_lane"]["50-75 m"]["mean"] for way in results("lifting", out, "--seeds", "1").values())
    assert flat < 0.7 < 0.85 < mapped
