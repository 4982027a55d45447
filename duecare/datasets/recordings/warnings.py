"""The warnings of many recordings, each given once."""

from collections.abc import Iterable
from pathlib import Path

from duecare.datasets.io.notes import some
from duecare.datasets.recordings.recording import Recording


def file_name(recording: Recording, source: Path) -> str:
    """Within `source`, if that is a folder that holds it."""
    return str(recording.path.relative_to(source)) if source in recording.path.parents else recording.path.name


def warnings_once(recordings: Iterable[Recording], source: Path) -> list[str]:
    """Each with the files that earned it. Those that differ only in what they list after a colon are one warning."""
    earned: dict[str, dict[str, list[str]]] = {}
    for recording in recordings:
        for text in recording.warnings:
            files = earned.setdefault(text.partition(": ")[0], {})
            files.setdefault(file_name(recording, source), []).append(text)
    return [sentence for files in earned.values() for sentence in _sentences(files)]


def _sentences(files: dict[str, list[str]]) -> list[str]:
    first, texts = next(iter(files.items()))
    texts = list(dict.fromkeys(texts))
    if len(files) == 1:
        return [f"File {first}: {text}" for text in texts]
    alike = all(set(others) == set(texts) for others in files.values())
    return [f"{len(files)} files ({some(files, 3)}){'' if alike else ', as in the first'}: {text}" for text in texts]
