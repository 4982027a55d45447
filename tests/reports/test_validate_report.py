import html
import re

import numpy as np
import pandas as pd
import pytest

import duecare
from duecare.datasets.logs.rig import read_rig
from duecare.reports.page import with_code
from duecare.reports.validate import report
from duecare.reports.validate.rig import rig_figure, sensors_covering

FRAMES = np.arange(300)
EGO = pd.DataFrame({"drive": "a", "frame": FRAMES, "time": FRAMES / 10, "speed": 20.0})
AHEAD = EGO[["drive", "frame"]].assign(id="ahead", x=np.where(FRAMES < 150, 15.0, 90.0), y=0.0, vx=20.0, vy=0.0)
BEHIND = AHEAD.assign(id="behind", x=-8.0)
FORWARD = {"mount": {"x": 2}, "field_of_view": {"from": -0.5, "to": 0.5, "range": 100}}


@pytest.fixture
def words(tmp_path, monkeypatch):
    """The text of the report on a log, without its charts."""
    for name in ("timeline_figure", "accuracy_figure", "rates_figure", "rig_figure"):
        monkeypatch.setattr(report, name, lambda *_: "")

    def of(truth, sensors, require=None, **more):
        log = duecare.Log(EGO, truth, sensors, **more)
        settings = {"validation": {"failures": {"episodes": 0}}}
        duecare.validate(log, require=require, pac_frames=0, workers=1, settings=settings, out=tmp_path / "out")
        page = re.sub("</?code>", "`", (tmp_path / "out/report.html").read_text())
        return " ".join(html.unescape(re.sub("<[^>]+>", " ", page)).split())

    return of


def test_a_miss_that_a_tailgater_hides_is_shown(words):
    text = words(pd.concat([AHEAD, BEHIND]), {"a": BEHIND, "b": BEHIND, "c": BEHIND})
    assert "missed 150 of 300 dangerous frames (in 150 it saw danger" in text
    assert "50% misses of the vote" in text and "wrong in 50% of frames" in text
    assert "majority vote 0 (0%) 150 (50%) 0 (0%) 0 (0%)" in text
    assert "Object not detected 150 / 0" in text
    assert "50% p, at most" in text


def test_a_withheld_verdict_says_why_before_any_figure(words):
    text = words(AHEAD, {"radar": AHEAD.assign(y=0.8)}, require=["0.9/frame"])
    assert "“met” is withheld" in text and "met, but for the doubts above" in text
    assert text.index("`sensors: {radar:") < text.index("dangerous in truth, by RSS")
    assert "radar +0.000 +0.800" in text


def test_the_time_judged_the_clock_and_danger_out_of_view_are_shown(words):
    radar = AHEAD.assign(time=FRAMES / 10).drop(columns="frame")[::2]
    coverage = {"camera": EGO[["drive", "frame"]][:60]}
    truth = pd.concat([AHEAD, BEHIND])
    sensors = {"camera": truth[truth["frame"] < 60], "radar": radar}
    text = words(truth, sensors, coverage=coverage, rig={"sensors": {"radar": FORWARD}})
    assert "0.1 minutes that were judged, out of 0.5 minutes" in text
    assert "camera 0.1 60 0 – – –" in text and "radar 0.5 150 150 5 " in text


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
