"""A semantic map from many cars' drives, a car's pose on it, and simulated drives to try both on."""

from pathlib import Path
from typing import TYPE_CHECKING

from duecare.core.errors import InputError
from duecare.core.files import write_json, write_text
from duecare.core.reading import reading
from duecare.jobs.config import Config, Overrides
from duecare.jobs.defaults import HILLY_ROAD
from duecare.jobs.output import claim
from duecare.jobs.running import configured, print_warnings

if TYPE_CHECKING:
    from duecare.reports.maps.build import MapSummary
    from duecare.reports.maps.localise import LocalisationSummary
    from duecare.road.lane_map import LaneMap


def build(
    drives: Path, out: Path, *, update: Path | None, config: Path | None, settings: Overrides | None, overwrite: bool
) -> "MapSummary":
    """Write map.json in `out`, from the drives alone or as the map `update` brought up to date."""
    out = _claim_beside(drives, out, overwrite)
    with configured(config, settings) as given:
        from duecare.datasets.maps.crowd_map import map_text, read_crowd_map
        from duecare.datasets.maps.drives import read_drives

        with reading() as doubts:
            old = read_crowd_map(update) if update else None
            recorded, simulated = read_drives(drives)

        from duecare.mapping.build import build_map
        from duecare.reports.maps.build import summarise, write_report

        try:
            built = build_map(recorded, given.map, old, simulated)
        except InputError as error:
            raise InputError(error.problem, file=drives) from None
        text = map_text(built.map)
        summary = summarise(built, len(text.encode()), given.map)
        summary["warnings"] += doubts
        write_text(out / "map.json", text)
        write_report(summary, built.map, out / "report.html")
        write_json(out / "summary.json", summary)
    print_warnings(summary["warnings"])
    return summary


def localise(
    drives: Path, map_file: Path, out: Path, *, config: Path | None, settings: Overrides | None, overwrite: bool
) -> "LocalisationSummary":
    """Write each frame's pose, in the map's frame, as ego.csv in `out`."""
    out = _claim_beside(drives, out, overwrite)
    with configured(config, settings) as given:
        _spare_the_users_own(out, "ego.csv")

        from duecare.datasets.maps.crowd_map import read_crowd_map
        from duecare.datasets.maps.drives import read_drives

        with reading() as doubts:
            crowd_map = read_crowd_map(map_file)
            recorded, simulated = read_drives(drives)

        from duecare.mapping.localise import localise_drives
        from duecare.reports.maps.localise import summarise, write_report
        from duecare.reports.spreadsheet import write_csv

        poses = localise_drives(recorded, crowd_map, given.map)
        summary = summarise(poses, simulated or crowd_map.simulated, given.map)
        summary["warnings"] += doubts
        write_csv(out / "ego.csv", poses)
        write_report(summary, poses, crowd_map, out / "report.html")
        write_json(out / "summary.json", summary)
    print_warnings(summary["warnings"])
    return summary


def simulate(
    out: Path,
    *,
    road: str,
    drives: int | None,
    seed: int | None,
    config: Path | None,
    settings: Overrides | None,
    overwrite: bool,
) -> int:
    """Write simulated drives on `road` in `out`, and return how many."""
    out = claim(out, overwrite)
    flags = {"--drives": ("map.simulation.drives", drives), "--seed": ("map.simulation.seed", seed)}
    with configured(config, settings, flags) as given:
        simulation = given.map.simulation
        _spare_the_users_own(out, "poses.csv", "observations.csv")

        from duecare.datasets.maps.drives import write_simulated_drives
        from duecare.mapping.simulate import simulate_drives
        from duecare.mapping.world import make_world

        lanes, warnings = _true_road(road, given)
        made, truths = simulate_drives(make_world(lanes, simulation), simulation)
        summary = {
            "format_version": 1,
            "simulated": True,
            "road": road,
            "drives": len(made),
            "frames": sum(len(drive.frame) for drive in made),
            "observations": sum(len(drive.marks.row) + len(drive.landmarks.row) for drive in made),
            "warnings": warnings,
            "settings": {"map": {"simulation": simulation.model_dump()}},
        }
        write_simulated_drives(out, made, truths)
        write_json(out / "summary.json", summary)
    print_warnings(warnings)
    return len(made)


def _true_road(road: str, given: Config) -> tuple["LaneMap", list[str]]:
    import numpy as np

    from duecare.datasets.recordings.sources import open_recording
    from duecare.envs.scenarios import SCENARIOS
    from duecare.mapping.world import hilly_road, lanes_of

    if road == HILLY_ROAD:
        return hilly_road(given.map.simulation), []
    if scenario := SCENARIOS.get(road):
        seed = given.map.simulation.road_seed
        return lanes_of(scenario.builder(seed)(np.random.default_rng(seed), given.sim, scenario.vehicles).road), []
    if not Path(road).exists():
        known = ", ".join([HILLY_ROAD, *SCENARIOS])
        raise InputError(f"expected one of {known}, or the path of a map, got {road!r}", field="--road")
    lanes = open_recording(Path(road)).lane_map
    if lanes is None or not any(lane.use == "road" for lane in lanes.lanelets.values()):
        raise InputError("there is no map with lanes for cars in this", file=road, field="--road")
    flat = any(lane.heights is None for lane in lanes.lanelets.values() if lane.use == "road")
    return lanes, ["Lanes for which the map gives no heights are taken to lie at height 0."] if flat else []


def _claim_beside(drives: Path, out: Path, overwrite: bool) -> Path:
    out = claim(out, overwrite)
    if out.resolve() == drives.resolve() and (out / "summary.json").exists():
        raise InputError("would overwrite the drives' own summary; use another folder", file=out, field="--out")
    return out


def _spare_the_users_own(out: Path, *names: str) -> None:
    """A table of ours has a summary beside it. One that has none was recorded, and cannot be made again."""
    for file in (out / name for name in names):
        if file.exists() and not (out / "summary.json").exists():
            raise InputError("would overwrite a table of your own; use another folder", file=file, field="--out")
