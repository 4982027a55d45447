"""A clip as a player for a page. The poster is plain SVG, so it shows and prints without a script."""

import base64
import gzip
import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from markupsafe import Markup

from duecare.reports.page import fragment
from duecare.reports.viewer.clip import Clip, Frame, Layer
from duecare.reports.viewer.shapes import PAPER

_UNITS = 100  # of the SVG to a metre


def player(clip: Clip, caption: str, wordy: bool = False) -> Markup:
    """If it is `wordy`, the first two of three panels hold whole sentences and get a wide column."""
    layers = clip.used_layers()
    moving = {name: layer for name, layer in layers.items() if name not in clip.ground}
    origin = clip.frames[0].centre  # browsers draw in single precision, which map coordinates would outgrow
    frames = [_frame(frame, moving, origin) for frame in clip.frames]
    ground = {
        name: _path((np.conj(shape - origin) for shape in clip.ground[name]), layers[name])
        for name in layers
        if name in clip.ground
    }
    packed = gzip.compress(json.dumps(frames, separators=(",", ":")).encode(), 5, mtime=0)
    return fragment(
        "viewer/player.html",
        clip=clip,
        caption=caption,
        wordy=wordy,
        layers=layers,
        ground=ground,
        moving=list(moving),
        poster=frames[clip.poster],
        packed=base64.b64encode(packed).decode(),
        units=_UNITS,
        paper=PAPER,
    )


def _frame(frame: Frame, moving: Mapping[str, Layer], origin: complex) -> dict[str, Any]:
    shift = np.conj(origin - frame.centre) * _UNITS
    labels = ((frame.in_view(place) * _UNITS, text) for place, text in frame.labels)
    return {
        "time": float(frame.time),
        "camera": f"rotate({np.degrees(frame.heading):.3f}) translate({shift.real:.0f} {shift.imag:.0f})",
        "paths": [_path(map(frame.in_view, frame.shapes.get(name, ())), layer) for name, layer in moving.items()],
        "labels": [(round(place.real), round(place.imag), text) for place, text in labels],
        "caption": frame.caption,
        "panels": frame.panels,
    }


def _path(shapes: Iterable[np.ndarray], layer: Layer) -> str:
    parts = []
    end = "z" if layer.fill else ""
    for shape in shapes:
        numbers = np.rint(np.ascontiguousarray(shape).view(float) * _UNITS).astype(np.int64)
        numbers[2:] -= numbers[:-2].copy()  # steps are short, and repeat from frame to frame
        x, y, *steps = numbers.tolist()
        parts.append(f"M{x} {y}l{' '.join(map(str, steps or (0, 0)))}{end}")
    return "".join(parts)
