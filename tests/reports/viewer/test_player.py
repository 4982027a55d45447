"""The three reports that play episodes, in a browser."""

import hashlib
import json
import re

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from duecare.cli import app
from tests.auditing.scripted import crash, track
from tests.reports.browser import chromium, opened

HOSTILE = "</script><img src=x onerror=alert(1)>"


def run(out, *arguments):
    assert (
        CliRunner()
        .invoke(app, [*map(str, arguments), "--workers", "1", "--out", str(out)], catch_exceptions=False)
        .exit_code
        == 0
    )
    return out / "report.html"


def seek(player, frame):
    player.get_by_label("Time").fill(str(frame))


def path(player, layer):
    return player.locator(f'[data-layer="{layer}"]')


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def evaluation(tmp_path_factory):
    """A reckless driver cuts in on the ego in the fourth episode."""
    flags = ("--scenario", "exit", "--policy", "planner", "--traffic", "reckless", "--episodes", 4)
    report = run(tmp_path_factory.mktemp("evaluation"), "evaluate", *flags)
    return report.rename(tmp_path_factory.mktemp("alone") / report.name)


def test_play_pause_and_the_slider_move_through_the_episode(browser, evaluation):
    with opened(browser, evaluation) as page:
        page.clock.install()
        page.clock.pause_at(2**32)
        player = page.locator(".player")
        slider, clock = player.get_by_label("Time"), player.locator("output")
        assert slider.input_value() == slider.get_attribute("max") and "collision with" in player.inner_text()
        road = player.locator(".ground").get_attribute("transform")
        player.get_by_role("button", name="Play").click()
        page.clock.run_for(1050)
        assert clock.inner_text() == "1.0 s" and player.locator(".ground").get_attribute("transform") != road
        player.get_by_label("Speed").select_option("2")
        page.clock.run_for(500)
        player.get_by_role("button", name="Pause").click()
        page.clock.run_for(1000)
        assert (clock.inner_text(), slider.input_value()) == ("2.0 s", "20")
        slider.press("ArrowLeft")
        assert clock.inner_text() == "1.9 s"
        player.get_by_role("button", name="Play").click()
        page.clock.run_for(4000)
        assert slider.input_value() == slider.get_attribute("max") and player.locator(".play").inner_text() == "Play"


def test_a_mark_leads_to_where_danger_began_and_the_panels_explain_the_choice(browser, evaluation):
    with opened(browser, evaluation) as page:
        player = page.locator(".player")
        player.locator(".marks .danger").first.click()
        assert "in danger with" in player.locator(".status").inner_text() and path(player, "danger").is_visible()
        action, rivals, masked = (panel.locator("b").all_inner_texts() for panel in player.locator("section").all())
        values = [float(text.removeprefix("Q ")) for text in action + rivals if text]
        assert len(values) == 4 and values == sorted(values, reverse=True)
        assert sum(int(count.replace(",", "")) for count in masked) == 14_400
        player.get_by_label("Time").press("ArrowLeft")
        assert "in danger" not in player.locator(".status").inner_text()

        length = path(player, "ego").bounding_box()["width"]
        player.get_by_label("Zoom in").click()
        assert path(player, "ego").bounding_box()["width"] == pytest.approx(1.5 * length, rel=0.05)
        player.get_by_label("Trajectory").uncheck()
        assert path(player, "path:seconds").is_hidden() and path(player, "zone").is_visible()


def test_print_shows_the_picture_and_the_settings_but_no_controls(browser, evaluation):
    with opened(browser, evaluation) as page:
        assert "response_time" not in page.inner_text("footer")
        page.emulate_media(media="print")
        assert "response_time" in page.inner_text("footer")
        assert page.locator(".view").is_visible() and page.locator(".controls").is_hidden()
        page.emulate_media(media="screen")


def test_an_audit_plays_its_collision_and_names_its_input(browser, tmp_path):
    table = crash("late braking").replace({"id": {"a": HOSTILE}})
    table.assign(x=table["x"] + 5e6).to_csv(tracks := tmp_path / "tracks.csv", index=False)
    report = run(tmp_path / "out", "audit", tracks)
    (collision,) = json.loads(report.with_name("summary.json").read_text())["collisions"]
    assert hashlib.sha256(tracks.read_bytes()).hexdigest() in report.read_text()
    with opened(browser, report) as page:
        player = page.locator(".player")
        player.locator(".marks .danger").click()
        assert player.locator("output").inner_text() == f"{collision['threshold_time']:.1f} s"
        assert f"car {HOSTILE}"[:40] + " (responsible)" in player.locator(".labels text").all_text_contents()
        player.locator(".marks .breach").click()
        assert "Improper from" in player.inner_text() and not page.locator("img").count()


@pytest.mark.parametrize(("gap", "heading"), [(25, "A dangerous situation"), (150, "The traffic")])
def test_an_audit_without_a_collision_plays_something_too(tmp_path, gap, heading):
    pd.concat([track("a", 0, 25), track("b", gap, 25)]).to_csv(tmp_path / "tracks.csv", index=False)
    page = run(tmp_path / "out", "audit", tmp_path / "tracks.csv").read_text()
    assert f"<h2>{heading}</h2>" in page and 'max="80"' in page


def test_a_recording_at_a_high_rate_is_thinned_for_playing(tmp_path):
    time = np.arange(401) / 100
    common = {"drive": "1", "time": time, "kind": "car", "y": 0, "heading": 0, "vy": 0, "length": 4, "width": 2}
    cars = (("a", 0, 20), ("b", 74, 0), ("c", -60, 20))
    pd.concat([pd.DataFrame(common | {"id": n, "x": x + v * time, "vx": v}) for n, x, v in cars]).to_csv(
        tmp_path / "tracks.csv", index=False
    )
    page = run(tmp_path / "out", "audit", tmp_path / "tracks.csv").read_text()
    assert 100 < int(re.search(r'max="(\d+)"', page)[1]) < 250 and "3.5 s</output> <span>contact" in page


def test_a_validation_plays_the_truth_under_each_sensor(browser, tmp_path):
    frames = np.arange(100)
    ego = pd.DataFrame({"drive": "1", "frame": frames, "time": frames / 10, "speed": 20.0})
    truth = ego[["drive", "frame"]].assign(x=15.0, y=0.0, vx=20.0, vy=0.0)
    (tmp_path / "sensors").mkdir()
    for name, table in {
        "ego": ego,
        "truth": truth,
        "sensors/blinks": truth.drop([50, 51]),
        "sensors/sees": truth,
    }.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    report = run(tmp_path / "out", "validate", tmp_path, "--pac-frames", 0)
    with opened(browser, report) as page:
        page.get_by_text("blinks missed a danger").click()
        player = page.locator(".player")
        player.locator(".marks .error").click()
        assert "frame 50" in player.inner_text() and "Inputs: 4 files" in page.inner_text("footer")
        assert player.locator("section b").all_inner_texts() == ["yes, ahead", "no: a miss", "yes, ahead", "yes, ahead"]
        assert path(player, "sensor 0:danger").is_hidden()
        seen, real = (path(player, layer).evaluate("e => e.getBBox().x") for layer in ("sensor 1:danger", "danger"))
        assert seen == real
        seek(player, 0)
        assert path(player, "sensor 0:danger").is_visible()
        player.get_by_label("blinks", exact=True).uncheck()
        assert path(player, "sensor 0:danger").is_hidden()
