"""A small file of each kind, and what reads it."""

import json

from duecare.core.settings import load_settings
from duecare.datasets.logs.kitti.text import read_objects
from duecare.datasets.recordings.sources import open_recording
from duecare.jobs.config import Config

TRACKS = "drive,time,id,kind,x,y,heading,vx,vy,length,width\n" + "".join(
    f"007,{step / 10},{name},{kind},{start + 2 * step},-1.25,0.0,20.0,0.0,4.5,1.8\n"
    for step in range(12)
    for name, kind, start in (("Zoë", "car", 0.5), ("02", "light_truck", 30.5))
)
KITTI = "".join(
    f"{frame} 1 Car 0 0 -1.5 10 20 50 60 1.5 1.8 4.5 -0.25 1.6 {20.5 + frame} -1.57\n" for frame in range(3)
)
OPENDRIVE = """<?xml version="1.0" encoding="UTF-8"?>
<OpenDRIVE><road id="Straße" length="50" junction="-1"><planView>
<geometry s="0" x="0" y="0" hdg="0" length="30"><spiral curvStart="0" curvEnd="0.01"/></geometry>
<geometry s="30" x="29.9" y="1.5" hdg="0.15" length="20">
<paramPoly3 aU="0" bU="1" cU="0" dU="0" aV="0" bV="0" cV="0" dV="0" pRange="arcLength"/></geometry></planView>
<lanes><laneSection s="0"><right><lane id="-1" type="driving"><width sOffset="0" a="3.5"/>
<speed sOffset="0" max="50" unit="km/h"/></lane></right></laneSection></lanes></road></OpenDRIVE>
"""
_POINT, _EXACT = "<point><x>{}</x><y>{}</y></point>".format, "<{0}><exact>{1}</exact></{0}>".format
_STATES = [
    f"<position>{_POINT(step + 5, 0)}</position>{_EXACT('time', step)}"
    f"{_EXACT('orientation', 0)}{_EXACT('velocity', 10)}"
    for step in range(2)
]
COMMONROAD = f"""<commonRoad commonRoadVersion="2020a" timeStepSize="0.1">
<lanelet id="1"><leftBound>{_POINT(0, 2)}{_POINT(50, 2)}</leftBound>
<rightBound>{_POINT(0, -2)}{_POINT(50, -2)}</rightBound></lanelet>
<dynamicObstacle id="2"><type>car</type><shape><rectangle><length>4.5</length><width>1.8</width></rectangle></shape>
<initialState>{_STATES[0]}</initialState>
<trajectory><state>{_STATES[1]}</state></trajectory></dynamicObstacle></commonRoad>
"""
_BOUNDS = {
    f"{side}_lane_boundary": [{"x": x, "y": y, "z": 0} for x in (0, 30)] for side, y in (("left", 2), ("right", -2))
}
ARGOVERSE = json.dumps({"lane_segments": {"é": _BOUNDS | {"successors": [2]}}}, indent=1, ensure_ascii=False)
_NODES = "".join(
    f'<node id="{name}" lat="{lat}" lon="{lon}"/>\n'
    for name, (lat, lon) in enumerate([(3e-5, 0), (3e-5, 5e-4), (0, 0), (0, 5e-4)])
)
LANELET2 = f"""<?xml version="1.0" encoding="UTF-8"?>
<osm>{_NODES}<way id="1"><nd ref="0"/><nd ref="1"/></way><way id="2"><nd ref="3"/><nd ref="2"/></way>
<relation id="1"><member type="way" ref="1" role="left"/><member type="way" ref="2" role="right"/>
<tag k="type" v="lanelet"/><tag k="name" v="Straße"/></relation></osm>
"""
YAML = "# für\nvalidation:\n  kinds: [car, truck]\n  rss: {human: {brake_min: 4.5}}\naudit:\n  max_gap: 1.5\n"


def recorded(path):
    recording = open_recording(path)
    lanes = recording.lane_map.lanelets.values() if recording.lane_map else ()
    rows = [recording.read(drive).to_numpy().tolist() for drive in recording.drives]
    return rows, [(lane.id, lane.left.tolist()) for lane in lanes]


SAMPLES = {
    "tracks.csv": (TRACKS, recorded),
    "0001.txt": (KITTI, lambda path: read_objects(path).to_numpy().tolist()),
    "map.xodr": (OPENDRIVE, recorded),
    "map.osm": (LANELET2, recorded),
    "scenario.xml": (COMMONROAD, recorded),
    "map.json": (ARGOVERSE, recorded),
    "config.yaml": (YAML, lambda path: load_settings(Config, path)),
}
