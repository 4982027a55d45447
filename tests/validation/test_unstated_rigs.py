"""A convention that nobody stated is named, with lines that mend the log."""

import numpy as np
import pytest

from duecare import Log
from tests.validation.quick import errors, judged, mended, objects
from tests.validation.random_logs import Habit, draw_mount, draw_traffic, ego_table, object_table

# The keys that a rig would need, and those that say that the table is right as it is.
CONVENTIONS = {
    "world": (lambda rng: {"frame": "world"}, {"frame": "ego"}),
    "mount": (lambda rng: {"frame": "sensor", "mount": draw_mount(rng)}, {"frame": "ego"}),
    "relative": (lambda rng: {"velocities": "relative"}, {"velocities": "ground"}),
    "rear": (lambda rng: {"anchor": "rear"}, {"anchor": "centre"}),
    "nearest": (lambda rng: {"anchor": "nearest"}, {"anchor": "centre"}),
    "view": (lambda rng: {"field_of_view": {"from": -1.0, "to": 1.0}}, {"field_of_view": {}}),
    "late": (lambda rng: {"time_offset": -0.3, "latency": 0.3}, {"latency": 0}),
}


def draw_log(seed, conventions, noisy, tables=("radar",)):
    """With the true setup of the `tables` that follow the conventions."""
    rng = np.random.default_rng(seed)
    ego, others = draw_traffic(rng, steady=not noisy)
    setup = {key: value for name in conventions for key, value in CONVENTIONS[name][0](rng).items()}
    faults = {"noise": rng.uniform(0.1, 0.5), "clutter": rng.uniform(0, 1.5), "lost": 0.1} if noisy else {}
    clock = (rng.choice([13, 20]), rng.random()) if rng.random() < 0.5 else ()
    radar = object_table(
        rng, ego, others, setup if "radar" in tables else {}, Habit(*clock, without=("id",) * rng.integers(2), **faults)
    )
    truth = object_table(rng, ego, others, setup if "truth" in tables else {}, Habit())
    return Log(ego_table(ego), truth, {"radar": radar}), setup


def follow_advice(log):
    """The rig that the doubts lead to, and the summary with it."""
    rig = {}
    summary = judged(log)
    for _ in range(3):
        if summary["doubts"]:
            rig = mended(rig, summary["doubts"])
            summary = judged(log, rig)
    return rig, summary


PAIRS = [("world", "late"), ("mount", "relative"), ("mount", "nearest"), ("mount", "late"), ("relative", "view")]


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("conventions", [(name,) for name in CONVENTIONS] + PAIRS, ids="+".join)
def test_the_advice_leads_to_the_true_rig(conventions, noisy):
    log, setup = draw_log(1, conventions, noisy)
    rig, summary = follow_advice(log)
    found = rig["sensors"]["radar"]
    assert found.keys() == setup.keys()
    for key in setup.keys() - {"field_of_view"}:
        assert found[key] == pytest.approx(setup[key], abs=0.15)
    assert summary["doubts"] == []
    if not noisy and not {"nearest", "view", "late"} & set(conventions):  # those leave something unknown
        assert errors(summary["sensors"]["radar"]) == (0, 0, 0, 0)
        assert objects(summary["sensors"]["radar"])[1:] == (0, 0)


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_stating_the_default_ends_the_doubt(convention):
    log, _ = draw_log(1, [convention], noisy=False)
    assert judged(log, {"sensors": {"radar": CONVENTIONS[convention][1]}})["doubts"] == []


@pytest.mark.parametrize("seed", range(8))
def test_noise_and_clutter_raise_no_doubt(seed):
    assert judged(draw_log(seed, [], noisy=True)[0])["doubts"] == []
