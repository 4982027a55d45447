import json

from typer.testing import CliRunner

from duecare.cli import app
from duecare.envs.scenarios import SCENARIOS
from tests.formats.released import check_released_keys
from tests.reports.browser import check_report


def test_a_slice_of_the_campaign(tmp_path):
    result = CliRunner().invoke(app, ["campaign", "--episodes", "30", "--out", str(tmp_path)])
    summary = json.loads((tmp_path / "summary.json").read_text())
    check_released_keys("campaign", tmp_path / "summary.json")
    rows = summary["scenarios"].values()
    assert list(summary["scenarios"]) == list(SCENARIOS) and all(f"| {name} |" in result.output for name in SCENARIOS)
    assert not any(row["collisions"] or row["at_fault"] or row["gridlocks"] for row in rows)
    assert sum(row["unshielded_collision_rate"] for row in rows) > 0.1 * len(rows)
    assert sum(row["success_rate"] for row in rows) >= 0.95 * len(rows)
    assert result.exit_code == bool(summary["unmet"]) and "Simulated" in (tmp_path / "report.html").read_text()
    check_report(tmp_path / "report.html")
