"""Plant crashes in real recordings, and count those that the audit finds and blames, and the false ones beside them.

    python benchmarks/planted_crashes.py FOLDER...

Each crash is one simulated car, added to ten seconds of a recording. It drives straight at a recorded road user for 2 s
and never brakes, as it should have. Its positions follow from its velocities, and both have noise. After the
contact it stops within half a second, drives on through, or is lost, by turns. The victim's track is left as recorded.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from duecare.auditing.responsibility.touch import penetration
from duecare.auditing.run import audit_recordings
from duecare.auditing.settings import AuditSettings
from duecare.datasets.recordings.recording import Recording, as_tracks
from duecare.datasets.recordings.sources import open_recordings
from duecare.road.rectangles import Rectangle

PLANTED = "planted"
SETTINGS = AuditSettings(pictures=0, maps=0, sensitivity=False)
BEFORE, AFTER = 20, 10  # steps
POSITION_NOISE, SPEED_NOISE = 0.02, 0.05  # metres and m/s
ENDINGS = ("stops", "drives on", "is lost")
# The victim's kind and range of speed, and the car's velocity relative to it, in m/s along it and to its left.
CRASHES = {
    "rear-end": ("car", (3, 40), 5 + 0j),
    "side": ("car", (3, 40), 1.5j),
    "crossing": ("car", (1, 40), None),
    "pedestrian": ("pedestrian", (0.3, 3), None),
    "low speed": ("car", (0, 1), 1.5 + 0j),
    "parked car": ("car", (0, 0.1), 6 + 0j),
}
CROSSING_SPEED = 7.0  # m/s


def bodies(rows: pd.DataFrame) -> np.ndarray:
    rectangles = Rectangle.zeros(len(rows))
    for field in Rectangle.dtype.names:
        rectangles[field] = rows[field]
    return rectangles


def striker(victim: pd.DataFrame, relative: complex | None, ending: str, random: np.random.Generator) -> pd.DataFrame:
    """A car that first touches the victim at about its row BEFORE."""
    hit = victim.iloc[BEFORE]
    forward = np.exp(1j * hit["heading"])
    own = hit["vx"] + 1j * hit["vy"]
    velocity = CROSSING_SPEED * 1j * forward if relative is None else own + relative * forward
    toward = forward if relative is not None and relative.real else 1j * forward
    since = victim["time"].to_numpy() - hit["time"]
    car = victim.assign(id=PLANTED, kind="car", length=4.5, width=1.8, heading=np.angle(velocity))
    backs = np.arange(0, 15, 0.02)
    places = hit["x"] + 1j * hit["y"] - backs * toward
    trials = bodies(car.iloc[[BEFORE] * len(backs)].assign(x=places.real, y=places.imag))
    touching = places[penetration(bodies(victim.iloc[[BEFORE] * len(backs)]), trials)[0] > 0][-1]
    share = np.clip(1 - since / 0.5, 0, 1) if ending == "stops" else np.ones(len(since))
    velocities = velocity * share + (victim["vx"] + 1j * victim["vy"]).to_numpy() * (1 - share)
    path = np.append(0, np.cumsum((velocities[1:] + velocities[:-1]) / 2 * np.diff(since)))
    path += touching - path[BEFORE] + random.normal(0, POSITION_NOISE, (len(path), 2)) @ [1, 1j]
    velocities += random.normal(0, SPEED_NOISE, (len(path), 2)) @ [1, 1j]
    car = car.assign(x=path.real, y=path.imag, vx=velocities.real, vy=velocities.imag)
    return car.iloc[: BEFORE + 3] if ending == "is lost" else car


def victims(rows: pd.DataFrame, kind: str, speeds: tuple[float, float], random: np.random.Generator) -> Iterator:
    """Unbroken spans of tracks, in a random order."""
    fits = (rows["kind"] == kind) & np.hypot(rows["vx"], rows["vy"]).between(*speeds)
    for index in random.permutation(np.flatnonzero(fits))[:60]:
        span = rows.iloc[max(index - BEFORE, 0) : index + AFTER + 1]
        if len(span) > BEFORE + AFTER and span["id"].nunique() == 1 and span["time"].diff().max() < 0.15:
            yield span


def plant(rows: pd.DataFrame, crash: str, ending: str, random: np.random.Generator) -> tuple[pd.DataFrame, str] | None:
    """The rows round a crash in which the car touches only its victim, and on time; and the victim's id."""
    kind, speeds, relative = CRASHES[crash]
    for victim in victims(rows, kind, speeds, random):
        car = striker(victim, relative, ending, random)
        others = rows[rows["time"].isin(car["time"])]
        beside = car.set_index("time").loc[others["time"]]
        touched = others[penetration(bodies(others), bodies(beside))[0] > 0]
        hit = victim.iloc[BEFORE]
        if set(touched["id"]) == {hit["id"]} and abs(touched["time"].min() - hit["time"]) < 0.25:
            return as_tracks(pd.concat([rows[(rows["time"] - hit["time"]).abs() < 5], car])), hit["id"]
    return None


def measure(folder: Path, seed: int) -> None:
    recordings = [one for one in open_recordings(folder)[0] if one.drives]
    summary = audit_recordings(folder, recordings, SETTINGS).summary
    blamed = sum(bool(one["responsible"]) for one in summary["collisions"])
    print(f"{folder}: {summary['drives']} drives, {summary['road_users']} road users")
    print(f"as recorded: {len(summary['collisions'])} collisions, {blamed} with somebody blamed")
    print("no crash:", dict(Counter(one["cause"] for one in summary["noise_contacts"])))
    random = np.random.default_rng(seed)
    results = []
    for number, recording in enumerate(recordings):
        for offset, crash in enumerate(CRASHES):
            ending = ENDINGS[(number + offset) % len(ENDINGS)]
            if planted := plant(recording.read(recording.drives[0]), crash, ending, random):
                results.append({"crash": crash, "planted": 1} | verdict(recording, *planted))
    table = pd.DataFrame(results).groupby("crash", sort=False).sum()
    print(pd.concat([table, table.sum().to_frame("all").T]).to_string(), end="\n\n")


def verdict(recording: Recording, rows: pd.DataFrame, victim: str) -> dict[str, bool]:
    changed = replace(recording, drives=recording.drives[:1], read=lambda _: rows)
    summary = audit_recordings(recording.path, [changed], SETTINGS).summary
    found = [one for one in summary["collisions"] if set(one["ids"]) == {PLANTED, victim}]
    responsible = {name for one in found for name in one["responsible"]}
    return {"found": bool(found), "car blamed": PLANTED in responsible, "victim blamed": victim in responsible}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if not arguments.folders:
        print("Skipped: name folders of recordings.")
    for path in arguments.folders:
        measure(path, arguments.seed)
