import numpy as np
import pytest
from pytest import approx
from scipy.special import fresnel

from duecare.core.errors import InputError
from duecare.datasets.maps.lanelets import gap
from duecare.datasets.recordings.sources import open_recording, open_recordings


def lane(number, more="", kind="driving", width='<width sOffset="0" a="3" b="0" c="0" d="0"/>'):
    return f'<lane id="{number}" type="{kind}">{width}{more}</lane>'


def section(*right, left="", s=0):
    sides = f'<left>{left}</left><center><lane id="0" type="driving"/></center><right>{"".join(right)}</right>'
    return f'<laneSection s="{s}">{sides}</laneSection>'


def link(tag, number):
    return f'<link><{tag} id="{number}"/></link>'


TWO_WAY = section(lane(-1), left=lane(1))


def road(name=1, lanes=TWO_WAY, curve="<line/>", more="", x=0, heading=0, length=50, attributes=""):
    plan = f'<planView><geometry s="0" x="{x}" y="0" hdg="{heading}" length="{length}">{curve}</geometry></planView>'
    return f'<road id="{name}" length="{length}" {attributes}>{plan}\n<lanes>{lanes}</lanes>{more}</road>\n'


def junction(sign="", rule=""):
    """Road 2 joins road 1 to road 3, which is drawn from its far end."""
    into = '<link><successor elementType="junction" elementId="9"/></link>'
    out = '<link><successor elementType="road" elementId="3" contactPoint="end"/></link>'
    connection = '<connection incomingRoad="1" connectingRoad="2" contactPoint="start"><laneLink from="-1" to="-1"/>'
    return (
        road(1, more=f'{into}<type s="0"><speed max="36" unit="km/h"/></type><signals>{sign}</signals>')
        + road(2, section(lane(-1, link("successor", 1))), more=out, x=50, attributes='junction="9"')
        + road(3, x=150, heading=np.pi)
        + f'<junction id="9">{connection}</connection>{rule}</junction>'
    )


@pytest.fixture
def read(tmp_path):
    def read(*parts):
        (tmp_path / "map.xodr").write_text(f'<OpenDRIVE xmlns="urn:own"><header/>\n{"".join(parts)}</OpenDRIVE>')
        return open_recording(tmp_path / "map.xodr")

    return read


PARABOLA = 25 * np.hypot(1, 1) + 25 * np.arcsinh(1)  # the length of y = x² / 100 up to x = 50
SCALE = np.sqrt(np.pi * 50 / 0.04)
CUBIC = '<paramPoly3 aU="0" bU="{}" cU="0" dU="0" aV="0" bV="0" cV="{}" dV="0" pRange="{}"/>'


@pytest.mark.parametrize(
    ("curve", "length", "end", "heading"),
    [
        ("<line/>", 50, (50, 0), 0),
        ('<arc curvature="-0.05"/>', 10 * np.pi, (20, -20), -np.pi / 2),
        ('<spiral curvStart="0" curvEnd="0.04"/>', 50, SCALE * np.array(fresnel(50 / SCALE))[::-1], 1),
        ('<poly3 a="0" b="0" c="0.01" d="0"/>', PARABOLA, (50, 25), np.pi / 4),
        (CUBIC.format(50, 25, "normalized"), PARABOLA, (50, 25), np.pi / 4),
        (CUBIC.format(50 / PARABOLA, 25 / PARABOLA**2, "arcLength"), PARABOLA, (50, 25), np.pi / 4),
    ],
)
def test_each_curve_ends_where_mathematics_says(read, curve, length, end, heading):
    recording = read(road(curve=curve, length=length))
    one = recording.lane_map["1:0:-1"]
    assert (recording.drives, recording.warnings) == ((), ())
    assert one.left[-1] == approx(end, abs=1e-3)
    assert one.right[-1] - one.left[-1] == approx([3 * np.sin(heading), -3 * np.cos(heading)], abs=1e-3)


def test_offsets_widths_borders_uses_and_neighbours(read):
    widening = '<width sOffset="0" a="2" b="0" c="0" d="0"/><width sOffset="30" a="2" b="0.1" c="0" d="0"/>'
    right = lane(-1), lane(-2, width=widening), lane(-3, kind="border"), lane(-4, kind="sidewalk")
    left = lane(1, width='<border sOffset="0" a="5" b="0" c="0" d="0"/>')
    lanes = read(road(lanes='<laneOffset s="0" a="1" b="0" c="0" d="0"/>' + section(*right, left=left))).lane_map
    assert lanes["1:0:-2"].right[[0, 50, -1], 1] == approx([-4, -4, -6])
    assert (*lanes["1:0:1"].left[0], *lanes["1:0:1"].right[0]) == approx((50, 1, 50, 5))
    assert {name: (one.use, one.left_neighbour, one.right_neighbour) for name, one in lanes.lanelets.items()} == {
        "1:0:1": ("road", None, None),
        "1:0:-1": ("road", None, "1:0:-2"),
        "1:0:-2": ("road", "1:0:-1", None),
        "1:0:-4": ("footpath", None, None),
    }


@pytest.mark.parametrize(("rule", "forward", "back"), [("RHT", -1, 1), ("LHT", 1, -1)])
def test_sections_join_in_the_way_of_travel(read, rule, forward, back):
    first = section(lane(-1, link("successor", -1)), left=lane(1))
    second = section(lane(-1), left=lane(1, link("predecessor", 1)), s=20)
    lanes = read(road(lanes=first + second, attributes=f'rule="{rule}"')).lane_map
    assert lanes[f"1:0:{forward}"].successors == (f"1:1:{forward}",)
    assert lanes[f"1:1:{back}"].successors == (f"1:0:{back}",)
    assert lanes[f"1:0:{forward}"].centre[-1] == approx([20, 1.5 * forward])


def test_a_junction_joins_roads_and_a_limit_carries_through_it(read):
    recording = read(junction())
    lanes = recording.lane_map
    assert (lanes.onward(["1:0:-1"], 500), recording.warnings) == (["1:0:-1", "2:0:-1", "3:0:1"], ())
    assert (lanes["3:0:1"].speed_limit, lanes["3:0:-1"].speed_limit) == (approx(10), None)


@pytest.mark.parametrize(
    ("parts", "priority", "warnings"),
    [
        ({"sign": '<signal id="5" s="48" type="205" orientation="+"/>'}, -1, 0),
        ({"sign": '<signal id="5" s="48" type="206" orientation="+"/>'}, -1, 0),
        ({"sign": '<signal id="5" s="48" type="306"><validity fromLane="-1" toLane="-1"/></signal>'}, 1, 0),
        ({"sign": '<signal id="5" s="2" type="205" orientation="-"/>'}, 0, 1),
        ({"sign": '<signal id="5" s="48" type="1000001" dynamic="yes"/>'}, 0, 1),
        ({"rule": '<priority high="7" low="2"/>'}, -1, 0),
    ],
)
def test_priority_is_on_the_way_into_the_junction(read, parts, priority, warnings):
    recording = read(junction(**parts))
    assert [one.priority for one in recording.lane_map.lanelets.values()] == [0, 0, priority, 0, 0]
    assert [one.stop_sign for one in recording.lane_map.lanelets.values()] == [0, 0, "206" in str(parts), 0, 0]
    assert len(recording.warnings) == warnings


def test_a_road_is_cut_where_its_limit_changes(read):
    types = '<type s="0"><speed max="25" unit="mph"/></type><type s="10"><speed max="no limit"/></type>'
    sign = '<signals><signal id="5" s="30" type="274" value="72" orientation="+"/></signals>'
    lanes = read(
        road(lanes=section(lane(-1), left=lane(1, '<speed sOffset="0" max="8"/>')), more=types + sign)
    ).lane_map
    chain = [lanes[name] for name in lanes.onward(["1:0:-1"], 500)]
    assert [(one.length, one.speed_limit) for one in chain] == [
        approx((10, 11.176)),
        approx((20, None)),
        approx((20, 20)),
    ]
    assert lanes["1:2:1"].speed_limit == 8


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (road(curve="<wiggle/>"), "line 2, field 'geometry/line': expected one of"),
        (road(curve="<arc/>"), "line 2, field 'arc/@curvature': this is missing"),
        (road(length=1e8), "field 'geometry/@length'"),
        (road(lanes=TWO_WAY.replace('a="3"', 'a="wide"')), "line 3, field 'width/@a'"),
        (road(more='<type s="0"><speed max="9" unit="knots"/></type>'), "field 'speed/@unit'"),
        (road(lanes=TWO_WAY.replace('s="0"', 's="0" singleSide="true"')), "@singleSide"),
        ("", "no lane"),
    ],
)
def test_what_is_wrong_is_named(read, part, message):
    with pytest.raises(InputError, match=rf"map\.xodr.*{message}"):
        read(part)


def test_the_public_maps_join_up(data):
    recordings, refusals = open_recordings(data / "opendrive")
    assert recordings and not refusals
    for recording in recordings:
        lanes = recording.lane_map
        assert not any("Links" in warning for warning in recording.warnings)
        assert all(gap(one, lanes[after]) < 0.1 for one in lanes.lanelets.values() for after in one.successors)
        if recording.path.stem == "Town01":  # a closed town
            assert all(one.successors for one in lanes.lanelets.values() if one.use == "road")


@pytest.mark.parametrize(("own", "after"), [('<type s="0"><speed max="25"/></type>', 25), ("", None)])
def test_the_roads_limit_holds_again_where_a_signs_ends(read, own, after):
    signs = '<signal id="5" s="10" type="274" value="36" orientation="+"/><signal id="6" s="30" type="278"/>'
    recording = read(road(more=f"{own}<signals>{signs}</signals>"))
    lanes = recording.lane_map
    assert [lanes[name].speed_limit for name in lanes.onward(["1:0:-1"], 500)] == approx([after, 10, after])
    assert not recording.warnings


def test_objects_give_crossings_parking_and_the_place_of_a_stop_line(read):
    corners = "".join(f'<cornerRoad s="{s}" t="{t}"/>' for s, t in ((5, -3), (10, -3), (10, -5)))
    objects = (
        '</signals><objects><object type="crosswalk" s="20" t="0" length="4" width="6"/>'
        f'<object type="parkingSpace" s="5" t="-3"><outline>{corners}</outline></object>'
        '<object name="StopLine" s="46" t="-1.5" hdg="1.5708" length="3" width="0"/></objects><signals>'
    )
    lanes = read(junction(f'<signal id="5" s="48" type="206" orientation="+"/>{objects}')).lane_map
    assert lanes.crossings[0] == approx(np.array([(18, -3), (22, -3), (22, 3), (18, 3)]))
    assert lanes.areas[0] == approx(np.array([(5, -3), (10, -3), (10, -5)]))
    assert lanes["2:0:-1"].line_at == approx(-4, abs=1e-3)
