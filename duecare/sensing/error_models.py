"""How a simulated camera, radar and lidar go wrong. The figures are plausible, and describe no real product."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

WEATHER = ("clear", "rain", "fog")
WEATHER_SHARES = (0.6, 0.2, 0.2)
SPELL_SECONDS = 10.0  # for which the weather lasts
GHOST_LENGTH = 4.5  # metres
GHOST_WIDTH = 1.8
GHOST_BOUNDS = (20, -5, 0.3), (80, 5, 1)  # where one appears: metres ahead, metres left, share of the ego's speed


@dataclass(frozen=True)
class ErrorModel:
    """Noise is a standard deviation. Rates are bursts begun per second, one for each kind of `WEATHER`."""

    range_noise: float  # share of the range
    bearing_noise: float  # radians
    velocity_noise: tuple[float, float]  # m/s, along and across the line of sight
    miss_rate: tuple[float, float, float]  # per object at 50 m; half of that close by
    ghost_rate: tuple[float, float, float]
    burst_seconds: float = 0.7

    def miss_rates(self, weather: np.ndarray, distance: np.ndarray) -> np.ndarray:
        """`weather` holds indices into WEATHER."""
        return np.take(self.miss_rate, weather) * (0.5 + distance / 100)


ERROR_MODELS = {
    "camera": ErrorModel(0.04, 0.001, (0.6, 0.05), miss_rate=(0.02, 0.1, 0.3), ghost_rate=(0.004, 0.01, 0.02)),
    "radar": ErrorModel(0.004, 0.006, (0.1, 0.15), miss_rate=(0.04, 0.06, 0.05), ghost_rate=(0.02, 0.04, 0.02)),
    "lidar": ErrorModel(0.002, 0.001, (0.25, 0.05), miss_rate=(0.01, 0.05, 0.25), ghost_rate=(0.004, 0.04, 0.06)),
}


def observe(model: ErrorModel, ego: pd.DataFrame, truth: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """What the sensor reports on one drive, whose frames are evenly spaced and numbered from 0."""
    tick = float(ego["time"].diff().median()) if len(ego) > 1 else model.burst_seconds
    weather = pd.Index(WEATHER).get_indexer(ego["weather"])
    truth = truth.sort_values(["id", "frame"])
    rate = model.miss_rates(weather[truth["frame"]], np.hypot(truth["x"], truth["y"]).to_numpy())
    hidden_until = truth["frame"] + burst_lengths(rate, model, tick, rng)
    seen = truth[hidden_until.groupby(truth["id"]).cummax() <= truth["frame"]].drop(columns="id")
    ghosts = _ghosts(burst_lengths(np.take(model.ghost_rate, weather), model, tick, rng), ego, rng)
    return with_noise(pd.concat([seen, ghosts]).sort_values("frame", kind="stable"), model, rng)


def burst_lengths(rate: np.ndarray, model: ErrorModel, tick: float, rng: np.random.Generator) -> np.ndarray:
    """The length in frames of the burst that begins at each row, mostly 0."""
    return (rng.random(len(rate)) < rate * tick) * rng.geometric(min(tick / model.burst_seconds, 1), len(rate))


def _ghosts(lengths: np.ndarray, ego: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Slower cars ahead that are not there."""
    starts = np.repeat(np.arange(len(ego)), lengths)
    frames = starts + np.arange(len(starts)) - np.searchsorted(starts, starts)
    starts = starts[frames < len(ego)]
    frames = frames[frames < len(ego)]
    ahead, left, pace = rng.uniform(*GHOST_BOUNDS, (len(ego), 3))[starts].T
    speed = ego["speed"].to_numpy()[starts]
    time = ego["time"].to_numpy()
    x = ahead - (1 - pace) * speed * (time[frames] - time[starts])
    body = {"kind": "car", "vy": 0.0, "length": GHOST_LENGTH, "width": GHOST_WIDTH, "heading": 0.0}
    return pd.DataFrame({"frame": frames, "x": x, "y": left, "vx": pace * speed, **body})


def with_noise(objects: pd.DataFrame, model: ErrorModel, rng: np.random.Generator) -> pd.DataFrame:
    """`objects` (`x, y` in metres and `vx, vy` in m/s, along the ego's axes) with the model's noise added."""
    noise = rng.standard_normal((4, len(objects)))
    position = objects["x"].to_numpy() + 1j * objects["y"].to_numpy()
    position *= (1 + model.range_noise * noise[0]) * np.exp(1j * model.bearing_noise * noise[1])
    slip = (model.velocity_noise[0] * noise[2] + 1j * model.velocity_noise[1] * noise[3]) * np.exp(
        1j * np.angle(position)
    )
    return objects.assign(x=position.real, y=position.imag, vx=objects["vx"] + slip.real, vy=objects["vy"] + slip.imag)
