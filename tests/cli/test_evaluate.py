import json

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from scipy import stats
from typer.testing import CliRunner

from duecare.cli import app
from duecare.core.errors import InputError
from duecare.jobs.policies import split_policies


def evaluate(out, *flags, scenario="highway", policy="random"):
    arguments = ["evaluate", "--scenario", scenario, "--policy", policy, "--out", str(out), *flags]
    assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
    return json.loads((out / "summary.json").read_text(), parse_constant=pytest.fail)


def overlaps_the_ego(rows):
    """Separating axes, from the table alone."""
    centres = (rows["x"] + 1j * rows["y"]).to_numpy()
    turns = np.exp(1j * rows["heading"].to_numpy())
    halves = np.stack([rows["length"] * turns, rows["width"] * turns * 1j], axis=1) / 2
    (ego,) = np.flatnonzero(rows["id"].astype(str) == "0")

    def touches(other):
        sides = np.concatenate([halves[ego], halves[other]])
        apart = centres[other] - centres[ego]
        return all(abs((apart / axis).real) <= np.abs((sides / axis).real).sum() for axis in sides)

    return any(touches(other) for other in range(len(rows)) if other != ego)


@pytest.fixture(scope="module")
def unshielded(tmp_path_factory):
    out = tmp_path_factory.mktemp("unshielded")
    return out, evaluate(out, "--traffic", "worst", "--no-shield", "--tracks", "--episodes", "12")


def test_the_tracks_hold_every_tick_and_bear_out_the_summary(unshielded):
    out, summary = unshielded
    tracks, episodes = pd.read_parquet(out / "tracks.parquet"), pd.read_csv(out / "episodes.csv", dtype={"seed": str})
    assert sorted(tracks["drive"].unique()) == sorted(episodes["seed"])
    assert set(tracks) >= {"drive", "time", "id", "kind", "x", "y", "heading", "vx", "vy", "length", "width"}
    metres = 0
    for episode in episodes.itertuples():
        rows = tracks[tracks["drive"] == episode.seed]
        ego = rows[rows["id"].astype(str) == "0"]
        assert ego["time"].to_numpy() == pytest.approx(np.arange(episode.ticks + 1) / 10)
        assert overlaps_the_ego(rows[rows["time"] == rows["time"].max()]) == episode.collided
        metres += np.hypot(ego["x"].diff(), ego["y"].diff()).sum()
    assert summary["collisions"] == episodes["collided"].sum() > 0
    assert summary["km"] == pytest.approx(metres / 1000, rel=0.02)
    assert summary["speed_mean"] == pytest.approx(metres / (episodes["ticks"].sum() / 10), rel=0.02)


def test_the_tracks_are_written_an_episode_at_a_time_with_a_version(unshielded):
    file = pq.ParquetFile(unshielded[0] / "tracks.parquet")
    assert file.num_row_groups == 12
    assert file.schema_arrow.metadata[b"format_version"] == b"1"


def test_the_report_plays_a_collision_and_says_who_was_responsible(unshielded):
    out, summary = unshielded
    page, episodes = (out / "report.html").read_text(), pd.read_csv(out / "episodes.csv")
    assert summary["simulated"] and "Simulated" in page
    shown = episodes[episodes["at_fault"]].sort_values("score", kind="stable").iloc[0]
    assert f"Episode {shown['seed']}<" in page and "collision with" in page
    assert ("Both were responsible" if shown["other_at_fault"] else "The ego was responsible") in page


def test_the_same_command_gives_the_same_files_and_another_seed_other_episodes(tmp_path):
    first, again, other = (tmp_path / name for name in ("first", "again", "other"))
    for out, seed in ((first, "1"), (again, "1"), (other, "2")):
        evaluate(out, "--episodes", "2", "--seed", seed)
    for name in ("summary.json", "episodes.csv", "report.html"):
        assert (first / name).read_bytes() == (again / name).read_bytes()
    assert set(pd.read_csv(first / "episodes.csv")["seed"]).isdisjoint(pd.read_csv(other / "episodes.csv")["seed"])


def test_a_flag_beats_a_setting_and_one_episode_has_no_interval_for_a_mean(tmp_path):
    flags = ("--episodes", "1", "--set", "evaluation.episodes=5", "--set", "sim.traffic=worst")
    summary = evaluate(tmp_path, *flags, scenario="exit", policy="idm")
    assert (summary["episodes"], summary["traffic"], summary["shield"]) == (1, "worst", True)
    assert summary["intervals"]["return_mean"] is None
    assert summary["intervals"]["collision_rate"] == pytest.approx([0, 0.975])


def test_an_out_that_is_a_file_or_the_training_run_is_refused(tmp_path):
    (tmp_path / "summary.json").write_text("of the training")
    with pytest.raises(InputError, match="not a folder"):
        evaluate(tmp_path / "summary.json" / "out")
    with pytest.raises(InputError, match="would overwrite"):
        evaluate(tmp_path, "--overwrite", policy=str(tmp_path))
    assert (tmp_path / "summary.json").read_text() == "of the training"


def test_several_policies_drive_the_same_episodes_and_the_first_keeps_the_top_level(tmp_path):
    own = tmp_path / "a,<b>.py"
    own.write_text("def act(observation, action_mask): return action_mask.argmax()")
    out, flags = tmp_path / "all", ("--episodes", "3")
    summary = evaluate(out, *flags, "--policy", "random", policy=f"idm,{own}:act")
    alone = evaluate(tmp_path / "alone", *flags, policy="idm")
    assert {key: summary[key] for key in alone} == alone
    assert list(summary["comparison"]["policies"]) == ["idm", f"{own}:act", "random"]
    page, first = (out / "report.html").read_text(), pd.read_csv(out / "episodes.csv")
    assert "a,&lt;b&gt;.py" in page and "a,<b>" not in page and len(summary["reports"]) == 2
    for name, link in summary["reports"].items():
        assert f'href="{link}"' in page and (out / link).is_file()
        other = pd.read_csv((out / link).with_name("episodes.csv"))
        paired = stats.ttest_rel(first["return"], other["return"]).confidence_interval()
        assert summary["comparison"]["differences"][name]["intervals"]["return_mean"] == pytest.approx(list(paired))


def test_a_comma_in_the_name_of_a_folder_does_not_split_it(tmp_path):
    (run := tmp_path / "lr=1,seed=2").mkdir()
    assert split_policies(str(run)) == [str(run)]
    assert split_policies(f"idm,{run}, random") == ["idm", str(run), "random"]


@pytest.mark.parametrize(("policy", "message"), [("idm,idm", "twice"), ("idm,", "got ''"), ("idm,nobody", "nobody")])
def test_a_bad_list_of_policies_is_refused_before_any_is_driven(tmp_path, policy, message):
    with pytest.raises(InputError, match=message):
        evaluate(tmp_path, "--tracks", policy=policy)
    assert not list(tmp_path.iterdir())
