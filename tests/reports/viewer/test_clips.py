"""What a clip shows is what the shield and the simulator acted on."""

import json
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path as Polygon
from PIL import Image
from typer.testing import CliRunner

from duecare.actions import decode, reasons, space
from duecare.actions.mask import expand
from duecare.cli import app
from duecare.core.errors import InputError
from duecare.envs.settings import SimSettings
from duecare.evaluation.episodes import run_episodes
from duecare.evaluation.shown_episode import shown_episode
from duecare.models.baselines import Random
from duecare.models.ranking import runners_up
from duecare.reports.viewer.driving import driving_clip
from duecare.reports.viewer.hidden import hidden_areas
from duecare.reports.viewer.shapes import unsafe_zone
from duecare.road.rectangles import Rectangle
from duecare.road.visibility import blocks
from duecare.rss.situation import dangerous


def inside(shapes, points):
    pairs = np.column_stack([points.real, points.imag])
    return np.any([Polygon(shape.view(float).reshape(-1, 2)).contains_points(pairs) for shape in shapes], axis=0)


@pytest.fixture(scope="module")
def episode():
    return shown_episode(run_episodes("highway", Random(3), SimSettings(traffic="worst"), [6]), Random(3))


def test_the_ego_touches_a_zone_just_when_rss_finds_danger(episode):
    found = []
    for ego, *others in episode.bodies[::5]:
        for other in others:
            zone = unsafe_zone(ego, other)
            along = (
                zone.real.min() <= ego["s"] + ego["half_length"] and ego["s"] - ego["half_length"] <= zone.real.max()
            )
            across = zone.imag.min() <= ego["d"] + ego["half_width"] and ego["d"] - ego["half_width"] <= zone.imag.max()
            found.append((along and across, dangerous(ego, other)))
    assert set(found) == {(False, False), (True, True)}


def test_each_masked_action_has_one_reason_and_a_limit_is_blamed_only_where_it_binds(episode):
    counts = np.array([reasons.count_masked(*state) for state in zip(episode.scenes, episode.masks, strict=True)])
    assert (counts.sum(axis=1) + expand(episode.masks).sum(axis=1) == space.COUNT).all()
    box, scenes = episode.scenes["box"], episode.scenes
    for reason, binds in {
        reasons.Reason.LEFT_LIMIT: box["left_rule"] > 0,
        reasons.Reason.RIGHT_LIMIT: box["right_rule"] > 0,
        reasons.Reason.ACCEL_LIMIT: box["accel_rule"] > 0,
        reasons.Reason.NO_GAP_LEFT: np.isfinite(scenes["free_left"]),
        reasons.Reason.NO_GAP_RIGHT: np.isfinite(scenes["free_right"]),
    }.items():
        assert counts[binds, reason].any() and not counts[~binds, reason].any()


def test_the_trajectory_starts_at_the_ego_and_leads_where_it_goes(episode):
    places, clip = episode.rectangles["x"][:, 0] + 1j * episode.rectangles["y"][:, 0], driving_clip(episode)
    paths = np.array([frame.shapes["path"][0] for frame in clip.frames[:-10]])
    assert np.abs(paths[:, 0] - places[:-10]).max() < 0.01
    assert np.median(np.abs(paths[:, 3] - places[10:])) < 0.5


def test_shadows_cover_what_no_line_of_sight_reaches():
    random = np.random.default_rng(0)
    me, blockers = np.array([(0, 0, 0.3, 4, 2)], Rectangle.dtype)[0], Rectangle.zeros(8)
    centres = random.uniform(12, 40, 8) * np.exp(2j * np.pi * random.random(8))
    blockers["x"], blockers["y"], blockers["heading"] = centres.real, centres.imag, random.uniform(0, 7, 8)
    blockers["length"], blockers["width"] = random.uniform(1, 12, (2, 8))
    eye, points = 2 * np.exp(0.3j), random.uniform(-70, 70, (1500, 2)) @ (1, 1j)
    on_one = [any(blocks(one, at.real, at.imag, at.real, at.imag) for one in blockers) for at in points]
    points = points[~np.array(on_one) & (np.abs(np.abs(points - eye) - 60) > 0.2)]
    hidden = [
        abs(at - eye) > 60 or any(blocks(one, eye.real, eye.imag, at.real, at.imag) for one in blockers)
        for at in points
    ]
    assert inside(hidden_areas(me, 60.0, blockers), points).tolist() == hidden and 0.3 < np.mean(hidden) < 0.9


@pytest.mark.parametrize("seed", range(3))
def test_runners_up_are_the_best_with_other_aims(seed):
    values = np.random.default_rng(seed).normal(size=space.COUNT)
    values[np.arange(space.COUNT) // 3600 != 2] -= 5
    values[::2] = -np.inf
    by_aim = {}
    for action in np.argsort(-values).tolist():
        by_aim.setdefault((action // 3600, decode(action).longitudinal), action)
    taken, second, third, *rest = by_aim.values()
    assert runners_up(values, taken) == [second, third, next(action for action in rest if action // 3600 != 2)]


def film(out, *flags):
    """The unshielded ego soon crashes, which keeps the video short."""
    command = "evaluate --scenario highway --policy random --traffic worst --no-shield --episodes 1 --seed 12"
    CliRunner().invoke(app, [*command.split(), *map(str, flags), "--out", str(out)], catch_exceptions=False)
    return pd.read_csv(out / "episodes.csv")["ticks"].item() + 1


def test_a_bare_flag_films_a_gif_in_real_time(tmp_path):
    frames = film(tmp_path, "--video")
    with Image.open(tmp_path / "episode.gif") as gif:
        assert (gif.n_frames, gif.info["duration"]) == (frames, 100)
        assert (np.array(gif.convert("RGB"))[:200] == (0, 0x72, 0xB2)).all(axis=2).sum() > 100  # the ego


@pytest.mark.skipif(not shutil.which("ffprobe"), reason="ffmpeg is not on the PATH")
def test_a_file_name_films_an_mp4(tmp_path):
    frames = film(tmp_path / "out", "--video", video := tmp_path / "-a b.mp4")
    probe = subprocess.run(["ffprobe", "-of", "json", "-show_streams", video], capture_output=True, check=True)
    (stream,) = json.loads(probe.stdout)["streams"]
    assert (int(stream["nb_frames"]), stream["r_frame_rate"]) == (frames, "10/1")


@pytest.mark.parametrize(
    ("name", "message"), [("a.avi", "expected gif"), ("a.mp4", "needs ffmpeg"), ("mine.gif", "--overwrite")]
)
def test_a_video_that_cannot_be_written_is_refused_before_the_work(tmp_path, monkeypatch, name, message):
    monkeypatch.setenv("PATH", "")
    (tmp_path / "mine.gif").touch()
    with pytest.raises(InputError, match=message):
        film(tmp_path / "out", "--video", tmp_path / name)
    assert not (tmp_path / "out").exists()
