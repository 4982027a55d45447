import html
import re

import numpy as np
import pandas as pd
import pytest

import duecare
from duecare.datasets.logs.rig import read_rig
from duecare.reports.page import with_code
from duecare.reports.validate import report
from duecare.reports.validate.overview import MOST_WORDS
from duecare.reports.validate.rig import rig_figure, sensors_covering
from tests.reports.browser import chromium, opened

FRAMES = np.arange(300)
EGO = pd.DataFrame({"drive": "a", "frame": FRAMES, "time": FRAMES / 10, "speed": 20.0})
AHEAD = EGO[["drive", "frame"]].assign(id="ahead", x=np.where(FRAMES < 150, 15.0, 90.0), y=0.0, vx=20.0, vy=0.0)
BEHIND = AHEAD.assign(id="behind", x=-8.0)
ALL_ROUND = {"field_of_view": {"from": -3.14, "to": 3.14}}
FORWARD = {"mount": {"x": 2}, "field_of_view": {"from": -0.5, "to": 0.5, "range": 100}}


@pytest.fixture
def words(tmp_path, monkeypatch):
    """The text of the report on a log, without its charts."""
    for name in ("timeline_figure", "accuracy_figure", "rig_figure"):
        monkeypatch.setattr(report, name, lambda *_: "")

    def of(truth, sensors, require=None, baseline=None, **more):
        log = duecare.Log(EGO, truth, sensors, **more)
        settings = {"validation": {"failures": {"episodes": 0}, "baseline": baseline}}
        duecare.validate(log, require=require, pac_frames=0, workers=1, settings=settings, out=tmp_path / "out")
        page = re.sub("</?code>", "`", (tmp_path / "out/report.html").read_text())
        return " ".join(html.unescape(re.sub("<[^>]+>", " ", page)).split())

    return of


def test_a_miss_that_a_tailgater_hides_is_shown(words):
    text = words(pd.concat([AHEAD, BEHIND]), {"a": BEHIND, "b": BEHIND, "c": BEHIND})
    assert "missed 150 of 300 dangerous frames (in 150 it saw danger" in text
    assert "majority vote – 50% 0% 1 " in text and "wrong in 50% of frames" in text
    assert "majority vote 0 (0%) 150 (50%) 0 (0%) 0 (0%)" in text
    assert "Object not detected 150 / 0" in text
    assert "50% p, at most" in text


def test_a_withheld_verdict_says_why_before_any_figure(words):
    text = words(AHEAD, {"radar": AHEAD.assign(y=0.8)}, require=["0.9/frame"])
    assert "“met” is withheld" in text and "met, but for the doubts above" in text
    assert text.index("`sensors: {radar:") < text.index("Sensor AP Misses")
    assert "radar +0.000 +0.800" in text


def test_the_time_judged_the_clock_and_danger_out_of_view_are_shown(words):
    radar = AHEAD.assign(time=FRAMES / 10).drop(columns="frame")[::2]
    coverage = {"camera": EGO[["drive", "frame"]][:60]}
    truth = pd.concat([AHEAD, BEHIND])
    sensors = {"camera": truth[truth["frame"] < 60], "radar": radar}
    text = words(truth, sensors, coverage=coverage, rig={"sensors": {"radar": FORWARD}})
    assert "0.1 minutes that were judged, out of 0.5 minutes" in text
    assert "camera 0.1 60 0 – – –" in text and "radar 0.5 150 150 5 " in text


def test_with_no_target_the_page_has_no_verdict(words):
    text = words(AHEAD, {"a": AHEAD.drop(range(20, 30))})
    assert re.search(r"At most [\d,]+ misses an hour for a\b", text)
    assert not re.search(r"(?i)\bmet\b", text.partition("Made by duecare")[0])
    assert "Find the objects that a does not see. This is behind 10 of its 10 misses." in text


def test_a_margin_is_advised_with_its_cost(words):
    truth = AHEAD.assign(x=10 + FRAMES / 10)
    text = words(truth, {"a": truth.assign(x=truth["x"] + np.where(FRAMES % 2, 0.55, 0.0))})
    advised = re.search(r"Add ([\d.]+) m to the safe distance. For a that cures (\d+) of \2 misses \(untested", text)
    assert f"a misses {advised[2]} 0 ghosts" in text  # its plot
    assert 0.3 < float(advised[1]) <= 0.55 and "ghosts go from 0% to 0." in text


def test_a_comparison_leads_and_shows_where_ap_and_safety_disagree(words):
    parked = pd.concat([AHEAD.assign(id=f"parked {x}", x=x, y=12.0) for x in (20.0, 40.0)])
    close = AHEAD.assign(x=15.0)
    truth = pd.concat([close, parked])
    blinking = close[FRAMES % 15 > 2]
    sensors = {"old": close.assign(score=1.0), "new": pd.concat([blinking, parked]).assign(score=1.0)}
    text = words(truth, sensors, require=["no-worse"], baseline="old", rig={"sensors": {"old": ALL_ROUND}})
    assert "Not met. new is worse than old: it has more misses. On the same frames new has +7,200 (+" in text
    assert "20 episodes worse, 0 better" in text
    assert "AP and safety disagree: new has the higher AP, but old misses less" in text


@pytest.mark.parametrize("in_doubt", [False, True])
def test_few_words_show_whatever_the_log_and_the_rest_prints(tmp_path, monkeypatch, in_doubt):
    for name in ("timeline_figure", "accuracy_figure", "tradeoff_figure"):
        monkeypatch.setattr(report, name, lambda *_: "")
    long = "<i>a</i> " + "b " * 40
    truth = AHEAD.assign(drive=long, kind="car")
    flawed = truth[FRAMES % 30 > 4].assign(y=0.8 * in_doubt, score=1.0).drop(columns=["vx", "vy"])
    sensors = {f"{n} {long.replace('/', '')}lidar": flawed[n:].assign(kind=f"thing {n}") for n in range(8)}
    log = duecare.Log(EGO.assign(drive=long), truth, sensors, simulated=True)
    given = {"baseline": next(iter(sensors)), "assumed_c": 1000, "failures": {"episodes": 4, "score_steps": 0}}
    required = ["no-worse", *(f"miss=0.{n}/frame" for n in range(10, 99, 4))]
    result = duecare.validate(
        log, require=required, pac_frames=0, workers=1, settings={"validation": given}, out=tmp_path
    )
    assert len(result["warnings"]) >= 8 and (len(result["doubts"]) >= 8) == in_doubt
    with chromium() as browser, opened(browser, tmp_path / "report.html") as page:
        shown = page.inner_text("body")
        assert len(shown.split()) <= MOST_WORDS == 600
        assert ("from its own mounting" in shown) == in_doubt and "Signature" in shown
        assert page.locator("main i:not([class])").count() == 0 and "<i>a</i>" in shown
        assert page.locator(".episode .player").first.is_hidden()
        page.emulate_media(media="print")
        assert "Runs of misses" in page.inner_text("body") and "Runs of misses" not in shown
        page.emulate_media(media="screen")


def test_the_picture_counts_the_sensors_that_cover_each_place():
    rig = read_rig(
        {"sensors": {"<b>$a$": FORWARD, "left": {"mount": {"yaw": 1}, "field_of_view": {"from": -1.2, "to": 1}}}}
    )
    places = np.array([50, 50 - 20j, 150, 20j, -20])
    assert sensors_covering(rig.sensors.values(), places).tolist() == [2, 1, 1, 1, 0]
    drawn = rig_figure(rig, rig.sensors)
    assert "&lt;b&gt;$a$" in drawn and "<b>" not in drawn and "no sensor" in drawn
    assert rig_figure(read_rig({}), ["radar"]) is None


def test_code_in_a_warning_stays_text():
    assert with_code("<i> `{<b>: 1}` `") == "&lt;i&gt; <code>{&lt;b&gt;: 1}</code> `"
