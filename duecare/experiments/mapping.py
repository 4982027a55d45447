"""How many cheap drives does an exact map take?"""

from pathlib import Path

from matplotlib.figure import Figure

from duecare.datasets.maps.crowd_map import map_text, parse_map
from duecare.experiments.finding import STATISTICS, Figures, Finding, add_legend, over_seeds, with_range
from duecare.experiments.study import Study
from duecare.mapping.accuracy import Judge
from duecare.mapping.build import build_map
from duecare.mapping.lanes import road_length
from duecare.mapping.localise import Localiser
from duecare.mapping.model import Drive
from duecare.mapping.settings import MapSettings, Simulation
from duecare.mapping.simulate import simulate_drives
from duecare.mapping.world import World, hilly_road, make_world
from duecare.reports.figures import BLUE, GREY, ORANGE
from duecare.reports.page import number, percent

DRIVES = (1, 3, 10, 25, 50)
LOCALISED = 5  # other drives, on the largest map
_ARMS = {"none false": (0.0, BLUE), "a tenth false": (0.1, ORANGE)}
_TARGET = 0.1


def run(study: Study) -> Finding:
    results: dict[str, dict[str, Figures]] = {}
    for name, (share, _) in _ARMS.items():
        rows = []
        for seed in range(study.seeds):
            simulation = Simulation(seed=seed, road_seed=seed, false_share=share)
            rows.append(measure(make_world(hilly_road(simulation), simulation), simulation, DRIVES))
        results[name] = {str(count): over_seeds([row[count] for row in rows]) for count in DRIVES}
    clean, dirty = (result[str(DRIVES[-1])] for result in results.values())
    return Finding(
        "A map from many drives",
        f"From {DRIVES[-1]} drives, 95% of the lanes lie within {_cm(clean['lane_p95']['mean'])} cm of their place "
        f"among the landmarks, and within {_cm(dirty['lane_p95']['mean'])} cm if a tenth of the observations are "
        f"false. The map takes {number(dirty['kb_per_km']['mean'])} kB per km, and places other drives to "
        f"{_cm(dirty['lateral_p95']['mean'])} cm sideways.",
        "Each seed has its own kilometre of hilly, bending road with two lanes each way. Each GPS has a bias of "
        "2 m on each axis. Errors are 95th percentiles on the map as read back from its file, after the rigid motion "
        "that best fits the eight nearest landmarks. Brackets and bands hold the range over seeds.",
        results,
        ["Observations", "Drives", "Lane centre (cm)", "Marks (cm)", "Height (cm)", "Lanes found", "kB per km"],
        [_row(name, count, figures) for name, result in results.items() for count, figures in result.items()],
        lambda drawn: _draw(drawn, results),
    )


def measure(world: World, simulation: Simulation, counts: tuple[int, ...]) -> dict[int, dict[str, float]]:
    """The figures of a map from each count of drives. Other drives are localised on the last."""
    drives, truths = simulate_drives(world, simulation.model_copy(update={"drives": counts[-1] + LOCALISED}))
    rows = {}
    for count in counts:
        judge, size = judged_map(drives[:count], world)
        rows[count] = judge.map_errors() | {"kb_per_km": size / road_length(judge.made.lanes)}
    localiser = Localiser(judge.made, MapSettings())
    rows[count] |= judge.pose_errors([localiser.follow(drive) for drive in drives[count:]], truths[count:])
    return rows


def judged_map(drives: list[Drive], world: World) -> tuple[Judge, int]:
    """The judge of their map as it is read back from its file, and the size of that file."""
    text = map_text(build_map(drives, MapSettings(), simulated=True).map)
    return Judge(parse_map(text, Path("map.json")), world), len(text)


def _cm(metres: float) -> str:
    return number(100 * metres, 2)


def _row(name: str, count: str, figures: Figures) -> list[str]:
    errors = [with_range(figures[key], _cm) for key in ("lane_p95", "mark_p95", "height_p95")]
    return [name, count, *errors, percent(figures["lanes_found"]["mean"]), with_range(figures["kb_per_km"])]


def _draw(drawn: Figure, results: dict[str, dict[str, Figures]]) -> None:
    panels = {"lane_p95": "Lane centre, p95 (cm)", "height_p95": "Height, p95 (cm)", "lanes_found": "Lanes found (%)"}
    for axes, (key, title) in zip(drawn.subplots(1, 3), panels.items(), strict=True):
        for name, (_, colour) in _ARMS.items():
            mean, low, high = ([100 * row[key][k] for row in results[name].values()] for k in STATISTICS)
            axes.plot(DRIVES, mean, color=colour, marker=".", label=name)
            axes.fill_between(DRIVES, low, high, color=colour, alpha=0.2, linewidth=0)
        if key == "lane_p95":
            axes.axhline(100 * _TARGET, color=GREY, linestyle=":", label="target")
            add_legend(drawn, axes)
        axes.set(title=title, xlabel="drives", xscale="log", ylim=(0, None))
        axes.set_xticks(DRIVES, list(map(str, DRIVES)))
        axes.minorticks_off()
        axes.grid(True, axis="y")
