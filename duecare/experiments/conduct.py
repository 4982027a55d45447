"""An experiment from end to end: run it, write its files, and log it."""

from importlib import import_module
from typing import Any

from duecare.core.files import plain, write_json, write_text
from duecare.core.settings import flattened
from duecare.experiments.finding import Finding
from duecare.experiments.study import Study
from duecare.reports.figures import figure, svg
from duecare.reports.page import write_page
from duecare.tracking.tracker import Tracker

FORMAT_VERSION = 1


def conduct(name: str, study: Study) -> Finding:
    """Writes summary.json, figure.svg and report.html in the folder `name` of the study's."""
    experiment = import_module(f"duecare.experiments.{name.replace('-', '_')}")
    folder = study.folder / name
    settings = study.settings()
    folder.mkdir(parents=True, exist_ok=True)
    tracker = Tracker(study.tracking_uri, name=f"experiment {name}")
    with tracker.running():
        tracker.log_settings(flattened(settings))
        finding: Finding = experiment.run(study)
        summary = {
            "format_version": FORMAT_VERSION,
            "simulated": True,
            "experiment": name,
            "verdict": finding.verdict,
            "results": finding.results,
            "run_id": tracker.run_id,
            "tracking_uri": tracker.uri,
            "settings": settings,
        }
        write_json(folder / "summary.json", summary)
        with figure(height=3.4) as drawn:
            finding.draw(drawn)
            picture = svg(drawn, finding.title)
        write_text(folder / "figure.svg", picture)
        page: dict[str, Any] = {"title": finding.title, "simulated": True, "settings": settings}
        write_page(folder / "report.html", "experiment/report.html", finding=finding, picture=picture, **page)
        figures = flattened(plain(finding.results))
        numbers = {key: value for key, value in figures.items() if isinstance(value, int | float)}
        tracker.log_figures(name, numbers)
        for file in ("summary.json", "figure.svg", "report.html"):
            tracker.log_file(folder / file)
    return finding
