"""The checks that one drive is enough for. They run as it is read."""

from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path

from duecare.datasets.logs.conventions.frames import relative_doubts, world_doubts
from duecare.datasets.logs.conventions.numbering import check_numbering
from duecare.datasets.logs.conventions.pace import pace_doubts
from duecare.datasets.logs.log import Drive, Log


def checked(log: Log, file_of: Callable[[str, str], Path], trusted: Collection[str]) -> Log:
    """The log, which now checks each drive as it is read. `file_of` takes a sensor and a drive.

    The numbering of the `trusted` sensors' frames and drives is not checked.
    """

    def read(name: str) -> Drive:
        drive = log.read(name)
        in_world = world_doubts(log, drive)
        warnings: list[str] = [*in_world.values(), *pace_doubts(log, drive)]
        if None not in in_world:
            warnings += relative_doubts(log, drive)
            for sensor in log.sensors:
                if sensor not in trusted and sensor not in in_world:
                    warnings += check_numbering(log, drive, sensor, file_of(sensor, name))
        return replace(drive, warnings=(*drive.warnings, *warnings))

    return replace(log, read=read)
