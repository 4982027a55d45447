import numpy as np
import pytest

from duecare.sensing.vote import fused_danger
from duecare.validation.statistics import fusion as bounds
from duecare.validation.statistics.errors import DriveVerdicts, Verdicts
from duecare.validation.statistics.held_out import held_out_folds
from duecare.validation.statistics.rates import Pace
from duecare.validation.statistics.sums import sum_frames, total
from duecare.validation.statistics.verdict import judge_targets

HOUR = 36_000


def log(*misses, count=HOUR, danger=True):
    """Even frames are dangerous. Each argument lists one sensor's misses."""
    groups = {}
    for drive, index in enumerate(np.split(np.arange(count), range(9000, count, 9000))):
        truth = (index % 2 == 0) & danger
        said = [truth & ~np.isin(index, missed) for missed in misses]
        views = [*said, fused_danger(np.array(said))]
        *sensors, vote = (Verdicts(truth.view("u1"), own.view("u1"), index >= 0) for own in views)
        named = {f"s{place}": own for place, own in enumerate(sensors)}
        groups[drive] = sum_frames(DriveVerdicts(str(drive), index / 10, 0.1, named, vote), 1.0)
    return groups, Pace.of({0.1: count}, 0, None)


def summarise_fusion(groups, pace, c):
    return bounds.summarise_fusion(total(groups.values()), pace, c)


def judge(given, target, c=None, in_doubt=False):
    groups, pace = given
    return judge_targets(total(groups.values()), pace, summarise_fusion(*given, c), [target], in_doubt)[0]


def every(step, start=0, stop=HOUR):
    return np.arange(start, stop, step)


@pytest.mark.parametrize(
    ("target", "verdict"),
    [
        ("miss=200/hour", "met"),
        ("miss=0.005/frame", "met"),
        ("miss=50/hour", "not met"),
        ("50/hour", "not met"),
        ("miss=105/hour", "not enough data"),
        ("ghost=1/hour", "not enough data"),
    ],
)
def test_a_hundred_misses_in_an_hour(target, verdict):
    assert judge(log(every(360)), target)["verdict"] == verdict


@pytest.mark.parametrize(("rate", "then"), [(110, "met"), (92, "not met")])
def test_the_hours_asked_for_do_settle_it(rate, then):
    first = judge(log(every(360)), f"miss={rate}/hour")
    assert first["heading_for"] == then
    for share, verdict in ((0.85, "not enough data"), (1.15, then)):
        count = int(HOUR * (1 + first["more_hours"]) * share)
        assert judge(log(every(360, stop=count), count=count), f"miss={rate}/hour")["verdict"] == verdict


def test_no_error_takes_three_unseen_bursts_over_the_target():
    assert judge(log([]), "1e-9/hour")["more_hours"] == pytest.approx(3 * 50 / 1e-9, rel=0.01)


def test_a_log_without_danger_cannot_meet_a_target_on_misses():
    verdicts = [judge(log([], danger=False), f"{kind}0.1/frame")["verdict"] for kind in ("", "miss=", "ghost=")]
    assert verdicts == ["not enough data", "not enough data", "met"]


def test_an_assumed_c_decides_only_while_it_stands():
    apart, together = log(every(360), every(360, 100), every(360, 200)), log(every(360), every(360), [])
    assert judge(apart, "0.001/frame")["verdict"] == "not enough data"
    assumed = judge(apart, "0.001/frame", c=2)
    assert (assumed["verdict"], assumed["rests_on_assumed_c"]) == ("met", True)
    assert summarise_fusion(*apart, 2)["assumed"]["bound"] == pytest.approx(6 * 2 / 360**2)
    assert [found["sensors"] for found in summarise_fusion(*together, 2)["assumed"]["refuted_by"]] == [["s0", "s1"]]
    assert judge(together, "0.001/frame", c=2)["verdict"] == "not met"
    assert not summarise_fusion(*together, 360)["assumed"]["refuted"]


def test_a_drive_with_a_common_cause_breaks_the_bound_fitted_on_the_others():
    shared = [*every(9000), *every(100, 27_000)]
    folds = held_out_folds(*log(*([*shared, *every(360, start)] for start in (2, 4, 6))))
    assert [fold["outcome"] for fold in folds] == ["held", "held", "held", "broken"]
    assert (folds[3]["drives"], folds[3]["observed"]["count"]) == (["3"], 90)
    assert [folds[3]["p"], folds[3]["c"]] == pytest.approx([78 / 27_000, 3 * 27_000 / 78**2])


@pytest.mark.parametrize(("sensors", "factor"), [(1, None), (2, None), (3, 6), (4, 8), (5, 20 / 3)])
def test_any_number_of_subsystems(sensors, factor):
    given = log(*[every(360)] * sensors)
    fusion = summarise_fusion(*given, 400)
    assert fusion["miss"]["per_hour"] == pytest.approx(100) and len(fusion["pairs"]) == sensors * (sensors - 1) / 2
    assert fusion["bound"] == (factor and pytest.approx(factor / 360))
    assert (held_out_folds(*given) is None) == (factor is None)


def test_a_doubt_withholds_met_and_nothing_else():
    withheld, failed = (judge(log(every(360)), f"miss={rate}/hour", in_doubt=True) for rate in (200, 50))
    assert (withheld["verdict"], withheld["withheld"], failed["verdict"]) == ("not enough data", True, "not met")
