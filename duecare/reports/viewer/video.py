"""A clip as a GIF, or through ffmpeg as an MP4."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import pairwise
from pathlib import Path

import matplotlib
import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from duecare.core.errors import InputError
from duecare.core.files import atomic_path
from duecare.core.progress import progress
from duecare.reports.figures import GREY, INK
from duecare.reports.viewer.clip import Clip, Frame, Layer
from duecare.reports.viewer.shapes import PAPER

_WIDTH, _TEXT_HEIGHT, _FINE = 840, 100, 2  # pixels, and how many are drawn along each to smooth the edges
_FOOTNOTE = "duecare · simulated"


def check_video(path: Path) -> None:
    """Refuse what cannot be written before the work, not after it."""
    if path.suffix.lower() not in (".gif", ".mp4") or path.is_dir():
        raise InputError("expected gif, mp4, or the name of a file that ends in one", file=path, field="--video")
    if path.suffix.lower() == ".mp4" and not shutil.which("ffmpeg"):
        raise InputError("an MP4 needs ffmpeg on the PATH; install it, or ask for a GIF", file=path, field="--video")


def write_video(clip: Clip, path: Path) -> None:
    """In real time."""
    step = float(np.median(np.diff([frame.time for frame in clip.frames])))
    blank = _with_key(clip)
    with atomic_path(path) as scratch, progress("Drawing the video", len(clip.frames)) as update:

        def pictures() -> Iterator[Image.Image]:
            for done, frame in enumerate(clip.frames, 1):
                yield _picture(clip, frame, blank)
                update(done)

        if path.suffix.lower() == ".gif":
            _write_gif(pictures(), _palette(clip, blank), step, scratch)
        elif failure := _write_mp4(pictures(), _size(clip), step, scratch):
            raise InputError(f"ffmpeg failed: {failure}", file=path, field="--video")


def _size(clip: Clip) -> tuple[int, int]:
    return _WIDTH, 2 * round(_WIDTH * clip.size[1] / clip.size[0] / 2) + _TEXT_HEIGHT  # H.264 takes no odd size


def _palette(clip: Clip, blank: Image.Image) -> Image.Image:
    """One for all frames, so that what stands still takes no room."""
    width, height = _size(clip)
    samples = [clip.frames[clip.poster], *clip.frames[:: len(clip.frames) // 6 + 1]]
    sheet = Image.new("RGB", (width, height * len(samples)))
    for row, frame in enumerate(samples):
        sheet.paste(_picture(clip, frame, blank), (0, row * height))
    colours = [colour for layer in clip.layers.values() for colour in (layer.fill, layer.line) if colour]
    exact = [part for colour in dict.fromkeys([PAPER, *colours]) for part in ImageColor.getrgb(colour)]
    palette = sheet.quantize(40, Image.Quantize.MAXCOVERAGE, kmeans=2)
    palette.putpalette(exact + (palette.getpalette() or []))
    return palette


def _write_gif(pictures: Iterable[Image.Image], palette: Image.Image, step: float, path: Path) -> None:
    indexed = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures)
    next(indexed).save(path, "GIF", save_all=True, append_images=indexed, duration=round(1000 * step), loop=0)


def _write_mp4(pictures: Iterable[Image.Image], size: tuple[int, int], step: float, path: Path) -> str | None:
    """Returns what went wrong."""
    source = f"-f rawvideo -pix_fmt rgb24 -s {size[0]}x{size[1]} -r {1 / step:g} -i -"
    command = [
        *f"ffmpeg -v error -y {source} -pix_fmt yuv420p -movflags +faststart -f mp4".split(),
        str(path.absolute()),
    ]
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as log:
        with suppress(BrokenPipeError), subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log) as ffmpeg:
            assert ffmpeg.stdin
            ffmpeg.stdin.writelines(picture.tobytes() for picture in pictures)
        log.seek(0)
        return (" ".join(log.read().split()) or f"status {ffmpeg.returncode}") if ffmpeg.returncode else None


def _with_key(clip: Clip) -> Image.Image:
    """A blank picture, with as much of the key as fits along its foot."""
    picture = Image.new("RGB", _size(clip), "white")
    left = 12.0
    top = picture.height - 20
    for layer in reversed(clip.used_layers().values()):
        label = layer.label.partition(",")[0]
        if label and (right := left + 20 + _font(11).getlength(label)) < _WIDTH:
            swatch = Image.new("RGB", (16 * _FINE, 12 * _FINE), "white")
            shape = [1 + 2j, 15 + 2j, 15 + 10j, 1 + 10j] if layer.fill else [6j, 16 + 6j]
            _draw(swatch, [_FINE * np.array(shape)], layer, 1.0)
            picture.paste(swatch.reduce(_FINE), (round(left), top))
            ImageDraw.Draw(picture).text((left + 20, top + 6), label, GREY, _font(11), "lm")
            left = right + 14
    return picture


def _picture(clip: Clip, frame: Frame, blank: Image.Image) -> Image.Image:
    width, height = _size(clip)
    view = Image.new("RGB", (_FINE * width, _FINE * (height - _TEXT_HEIGHT)), PAPER)
    scale = view.width / clip.size[0]
    middle = complex(*view.size) / 2
    for name, layer in clip.layers.items():
        shapes = clip.ground.get(name) or frame.shapes.get(name, ())
        _draw(view, [frame.in_view(shape) * scale + middle for shape in shapes], layer, scale)
    picture = blank.copy()
    picture.paste(view.reduce(_FINE))
    pen = ImageDraw.Draw(picture)
    top = height - _TEXT_HEIGHT
    for place, text in frame.labels:
        at = (frame.in_view(place) * scale + middle) / _FINE
        if at.imag < top - 8:
            pen.text((at.real, at.imag), text, INK, _font(12), "mm", stroke_width=2, stroke_fill="white")
    pen.text((12, top + 8), f"{frame.time:.1f} s · {frame.caption}", INK, _font(14))
    action, *_, masked = frame.panels
    pen.text((12, top + 30), action[0][0], INK, _font(14))
    reasons = " · ".join(f"{count}: {words.lower()}" for words, count in masked[:-1][:2])
    pen.text((12, top + 53), f"Masked actions · {reasons or 'none'}", INK, _font(12))
    pen.text((width - 8, 8), _FOOTNOTE, INK, _font(12), "ra", stroke_width=2, stroke_fill="white")
    return picture


def _draw(view: Image.Image, shapes: list[np.ndarray], layer: Layer, scale: float) -> None:
    unit = scale if layer.to_scale else _FINE
    shapes = [one for one in shapes if _meets(one, view)]
    pen = ImageDraw.Draw(view)
    if layer.opacity == 1:
        for shape in shapes if layer.fill else ():
            pen.polygon(shape.view(float).tolist(), layer.fill)
    elif layer.fill and shapes:
        cover = Image.new("L", view.size)  # so that where shapes overlap it is no darker
        for shape in shapes:
            ImageDraw.Draw(cover).polygon(shape.view(float).tolist(), round(255 * layer.opacity))
        if box := cover.getbbox():
            view.paste(layer.fill, box, cover.crop(box))
    for shape in shapes if layer.line else ():
        line = np.append(shape, shape[:2]) if layer.fill else shape
        for piece in _dashed(line, unit * np.array(layer.dashes[:2])) if layer.dashes else [line]:
            pen.line(piece.view(float).tolist(), layer.line, max(round(unit * layer.width), 1))


def _meets(shape: np.ndarray, view: Image.Image) -> bool:
    return all(
        part.max() > 0 and part.min() < size for part, size in ((shape.real, view.width), (shape.imag, view.height))
    )


def _dashed(line: np.ndarray, dashes: np.ndarray) -> np.ndarray:
    along = np.cumsum([0, *(abs(end - start) for start, end in pairwise(line))])
    ends = np.arange(0, along[-1], dashes.sum())[:, None] + (0, dashes[0])
    return np.interp(ends, along, line)


@cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    """Matplotlib's, since Pillow's own has few characters."""
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"), size)
