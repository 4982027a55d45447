"""Where a detector's files are in a KITTI folder: one for each drive, or one for each frame."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from duecare.core.errors import InputError
from duecare.datasets.io.text_files import bare_name, files_in
from duecare.datasets.logs.boxes import note_pickles

_IMAGE_ONLY = "detections_2d"
# The folders that tools put in between: the benchmark's own, OpenPCDet's, and mmdetection3d's.
_INNER = ("data", "final_result", "label_02", "label_2")
_INNER_3D = ("pred_instances_3d", "pts_bbox")
_INNER_2D = ("pred_instances", "img_bbox")
_FRAME_DIGITS = 6


def find_outputs(folders: Sequence[Path]) -> dict[str, Path]:
    """Each sensor's folder, under detections/ or detections_2d/ of the first of `folders` that has one."""
    outputs: dict[str, Path] = {}
    for kind in ("detections", _IMAGE_ONLY):
        parent = next((folder / kind for folder in folders if (folder / kind).is_dir()), None)
        for path in sorted(parent.glob("[!.]*/")) if parent else ():
            if outputs.setdefault(path.name, path) != path:
                raise InputError("a sensor under detections/ has this name too; rename one of them", file=path)
        if parent:
            note_pickles(sorted(parent.glob("*.pkl")), needed=not outputs)
    if not outputs:
        where = "detections/NAME/0001.txt, or its image boxes in detections_2d/NAME/0001.txt"
        raise InputError(f"no sensor's output is here; put a drive's 3-D boxes in {where}", file=folders[-1])
    return dict(sorted(outputs.items()))


def is_image_only(output: Path) -> bool:
    """Whether this sensor's folder holds boxes in pixels."""
    return output.parent.name == _IMAGE_ONLY


def drive_files(output: Path, labelled: Sequence[str]) -> dict[str, Path]:
    """For each drive that the sensor reports on, its file, or its folder of a file per frame."""
    folder = _innermost(output, output)
    found = text_files(folder)
    if found and found.keys().isdisjoint(labelled) and all(map(_is_frame, found)):
        if len(labelled) > 1:
            problem = f"these frames do not say which drive they are of; put them in a folder such as {labelled[0]}/"
            raise InputError(problem, file=folder)
        return {labelled[0]: folder}
    for path in sorted(folder.glob("[!.]*/")):
        frames = _innermost(path, output)
        if path.name in labelled or any(map(_is_frame, text_files(frames))):
            if path.name in found and text_files(frames):
                raise InputError(f"{found[path.name].name} holds this drive too; keep one of them", file=path)
            found.setdefault(path.name, frames)
    if not any(path.is_file() or text_files(path) for drive, path in found.items() if drive in labelled):
        note_pickles(sorted(output.rglob("*.pkl")), needed=True)
        problem = f"no file is named after a labelled drive, such as {labelled[0]}.txt or {labelled[0]}/000000.txt"
        raise InputError(problem, file=output)
    return found


def detection_file(outputs: Mapping[str, Path], sensor: str, drive: str) -> Path:
    """What messages call a sensor's file or folder for one drive."""
    folder = _innermost(outputs[sensor], outputs[sensor])
    return text_files(folder).get(drive) or (folder / drive if (folder / drive).is_dir() else folder)


def frame_files(folder: Path) -> dict[int, Path]:
    """By the frame that each is named after."""
    files: dict[int, Path] = {}
    for path in files_in(folder, (".txt",)):
        name = bare_name(path)
        if not name.isdecimal() or len(name) > 10:
            raise InputError("expected a file that is named after its frame, such as 000000.txt", file=path)
        if files.setdefault(int(name), path) != path:
            raise InputError(f"{files[int(name)].name} is of this frame too; keep one of them", file=path)
    return dict(sorted(files.items()))


def text_files(folder: Path) -> dict[str, Path]:
    """By their bare names."""
    return {bare_name(path): path for path in reversed(files_in(folder, (".txt",)))}


def _is_frame(name: str) -> bool:
    return name.isdecimal() and len(name) >= _FRAME_DIGITS


def _innermost(folder: Path, output: Path) -> Path:
    names = (*_INNER, *(_INNER_2D if is_image_only(output) else ()), *_INNER_3D)
    inner = next((folder / name for name in names if (folder / name).is_dir()), None)
    return _innermost(inner, output) if inner else folder
