import pandas as pd
import pytest

from duecare.datasets.kinds import KINDS, is_among, kind_of, unknown_kinds
from duecare.datasets.logs.formats import open_log
from duecare.validation.run import validate_log
from duecare.validation.settings import ValidationSettings

# The groups of the Argoverse 2 devkit's scene flow evaluation.
ARGOVERSE = {
    ("pedestrian", False): "ANIMAL DOG STROLLER WHEELCHAIR OFFICIAL_SIGNALER PEDESTRIAN",
    ("human", False): "BICYCLE BICYCLIST MOTORCYCLE MOTORCYCLIST WHEELED_DEVICE WHEELED_RIDER REGULAR_VEHICLE",
    ("human", True): "BOLLARD CONSTRUCTION_BARREL CONSTRUCTION_CONE MOBILE_PEDESTRIAN_CROSSING_SIGN SIGN STOP_SIGN",
    ("truck", False): "ARTICULATED_BUS BOX_TRUCK BUS LARGE_VEHICLE RAILED_VEHICLE SCHOOL_BUS TRUCK TRUCK_CAB "
    "VEHICULAR_TRAILER TRAFFIC_LIGHT_TRAILER MESSAGE_BOARD_TRAILER",
}


def test_argoverse_has_thirty_known_kinds_with_the_devkits_roles():
    names = " ".join(ARGOVERSE.values()).split()
    assert len({kind_of(name) for name in names}) == 30
    assert unknown_kinds(names) == []
    for expected, group in ARGOVERSE.items():
        assert {(kind_of(name).role, kind_of(name).fixed) for name in group.split()} == {expected}


def test_no_name_stands_for_two_kinds():
    for kind in KINDS:
        assert all(kind_of(name) is kind for name in f"{kind.name} {kind.synonyms} {kind.narrower}".split())


@pytest.mark.parametrize("name", ["cone", "movable_object.barrier", "TYPE_SIGN", "water_barrier"])
def test_street_furniture_is_small_and_fixed(name):
    kind = kind_of(name)
    assert kind.fixed and kind.obstacle and kind.length < 1


def test_a_setting_selects_the_same_kind_and_no_more():
    names = ["car", "regular_vehicle", "vehicle.car", "van", "taxi", "box_truck", "truck", "forklift", ""]

    def chosen(wanted):
        return [name for name in names if is_among(name, [wanted])]

    assert chosen("car") == chosen("regular_vehicle") == ["car", "regular_vehicle", "vehicle.car", "taxi"]
    for name in ("van", "taxi", "box_truck", "truck", "forklift"):
        assert chosen(name) == [name]


def summary(folder, true, seen, **settings):
    (folder / "sensors").mkdir()
    frames = pd.DataFrame({"frame": range(10)})
    frames.assign(time=frames["frame"] / 10, speed=20).to_csv(folder / "ego.csv", index=False)
    for name, kinds in (("truth", true), ("sensors/lidar", seen), ("sensors/radar", seen)):
        objects = [frames.assign(id=n, kind=kind, x=10 + 8 * n, y=0, vx=20, vy=0) for n, kind in enumerate(kinds)]
        pd.concat(objects).to_csv(folder / f"{name}.csv", index=False)
    return validate_log(open_log(folder), ValidationSettings(**settings)).summary


@pytest.mark.parametrize(("kinds", "matched"), [(None, 30), (["car", "pedestrian"], 20)])
def test_full_and_short_names_are_one_kind(tmp_path, kinds, matched):
    full = ["vehicle.car", "human.pedestrian.adult", "movable_object.barrier"]
    found = summary(tmp_path, full, ["car", "pedestrian", "barrier"], kinds=kinds)
    assert found["sensors"]["lidar"]["objects"]["matched"] == matched
    assert found["sensors"]["lidar"]["semantic"]["class"]["count"] == 0
    assert not [text for text in found["warnings"] if "kind" in text]


def test_an_unknown_kind_is_named_once(tmp_path):
    kinds = ["car", "forklift", "dump_truck"]
    (warning,) = [text for text in summary(tmp_path, kinds, kinds)["warnings"] if "forklift" in text]
    assert "dump_truck (as truck), forklift (as car)" in warning


def test_only_a_kind_that_the_truth_lacks_is_warned_of(tmp_path):
    warnings = summary(tmp_path, ["vehicle.car"], ["car", "movable_object.barrier"])["warnings"]
    assert [text.split(",")[0] for text in warnings if "validation.kinds" in text] == [
        f"{name} reports movable_object.barrier" for name in ("lidar", "radar")
    ]


def test_the_real_recordings_have_no_unknown_kind(data):
    paths = [
        *(data / "argoverse2").rglob("annotations.feather"),
        *(data / "argoverse2_more").rglob("scenario_*.parquet"),
    ]
    kinds = {kind for path in paths for kind in read_kinds(path)}
    assert len(kinds) > 15
    assert unknown_kinds(kinds) == []


def read_kinds(path):
    return pd.read_feather(path)["category"] if path.suffix == ".feather" else pd.read_parquet(path)["object_type"]
