"""A straight motorway with an on-ramp, and its traffic, as SUMO's input files."""

import subprocess
from pathlib import Path

from duecare.envs.bridges.extras import import_extra
from duecare.envs.bridges.motorway import Motorway

# The acceleration lane lies between the two marks.
MOTORWAY = Motorway(length=1500.0, lanes=3, lane_width=3.75, speed_limit=33.3)
RAMP_JOINS = 450.0
RAMP_ENDS = 750.0
RAMP_SPEED = 22.2
MAIN_FLOW, RAMP_FLOW, TRUCK_SHARE = 3600, 600, 0.1  # vehicles per hour


def write_network(folder: Path) -> tuple[Path, Path]:
    """Returns the network file and the route file."""
    length, lanes, width, limit = MOTORWAY
    left = (lanes - 0.5) * width  # SUMO lays the lanes out to the right of an edge's line
    marks = {"start": 0.0, "joins": RAMP_JOINS, "ends": RAMP_ENDS, "finish": length}
    nodes = "".join(f'<node id="{name}" x="{x}" y="{left}"/>' for name, x in marks.items())
    slip_road = f"{RAMP_JOINS - 250},-20 {RAMP_JOINS - 120},-5 {RAMP_JOINS - 40},{-width / 2} {RAMP_JOINS},{-width / 2}"
    main = f'speed="{limit}" width="{width}" priority="2"'
    inputs = {
        "node": f'<nodes>{nodes}<node id="town" x="{RAMP_JOINS - 250}" y="-20"/></nodes>',
        "edge": f"""<edges>
            <edge id="before" from="start" to="joins" numLanes="{lanes}" {main}/>
            <edge id="beside" from="joins" to="ends" numLanes="{lanes + 1}" {main}>
                <lane index="0" acceleration="true"/><lane index="1" changeRight="emergency"/>
            </edge>
            <edge id="after" from="ends" to="finish" numLanes="{lanes}" {main}/>
            <edge id="ramp" from="town" to="joins" speed="{RAMP_SPEED}" width="{width}" shape="{slip_road}"/>
        </edges>""",
        "connection": '<connections><connection from="ramp" to="beside" fromLane="0" toLane="0"/>'
        + "".join(
            f'<connection from="before" to="beside" fromLane="{lane}" toLane="{lane + 1}"/>'
            f'<connection from="beside" to="after" fromLane="{lane + 1}" toLane="{lane}"/>'
            for lane in range(lanes)
        )
        + "</connections>",
    }
    network = folder / "motorway.net.xml"
    routes = folder / "motorway.rou.xml"
    command = [str(Path(import_extra("sumo", "sumo").SUMO_HOME, "bin", "netconvert")), "--output-file", str(network)]
    for kind, text in inputs.items():
        (folder / f"{kind}.xml").write_text(text, encoding="utf-8")
        command += [f"--{kind}-files", str(folder / f"{kind}.xml")]
    command += ["--offset.disable-normalization", "--precision", "6", "--xml-validation", "never"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
    if done.returncode:
        raise RuntimeError(f"netconvert failed: {done.stderr.strip()}")
    routes.write_text(_traffic(), encoding="utf-8")
    return network, routes


def _traffic() -> str:
    """The others keep all of SUMO's defaults. The ego's type only lifts the limits that would alter its commands."""
    flow = 'type="traffic" begin="0" end="1e9" departLane="best" departSpeed="avg"'
    return f"""<routes>
        <vTypeDistribution id="traffic">
            <vType id="car" vClass="passenger" probability="{1 - TRUCK_SHARE}"/>
            <vType id="truck" vClass="truck" probability="{TRUCK_SHARE}"/>
        </vTypeDistribution>
        <vType id="ego" vClass="passenger" speedFactor="1" speedDev="0" maxSpeedLat="10" lcAccelLat="100"
            lcMaxSpeedLatStanding="10"/>
        <route id="through" edges="before beside after"/>
        <route id="joining" edges="ramp beside after"/>
        <route id="alongside" edges="beside after"/>
        <flow id="main" route="through" period="exp({MAIN_FLOW / 3600})" {flow}/>
        <flow id="ramp" route="joining" period="exp({RAMP_FLOW / 3600})" {flow}/>
    </routes>"""
