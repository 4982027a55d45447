"""What a world on open ground holds beyond the state of every world."""

from typing import Annotated, NamedTuple

from duecare.core.jit.records import Array, Record, Shape
from duecare.core.units import Metres, MetresPerSecond2
from duecare.rss.unstructured.response import GroundDanger, Scratch
from duecare.rss.unstructured.trajectory_sets import Mover, Patch, TrajectorySet

MOST_OBSTACLES = 192
DESTINATIONS = 96
PATH_POSES = 28


class Site(Record):
    """A piece of open ground."""

    obstacles: Annotated[Array[Patch], Shape(MOST_OBSTACLES)]
    obstacle_count: int
    grip: MetresPerSecond2  # the most total acceleration that it gives
    destinations: Annotated[Array[Metres], Shape(DESTINATIONS, 2)]  # the points that pedestrians walk between
    scratch: Scratch
    probe: Patch  # scratch
    ghosts: Annotated[Array[Mover], Shape(2)]  # scratch


class Plan(Record):
    """Where one road user on open ground means to go."""

    turn: Annotated[float, "1/m for a car, rad for a pedestrian"]  # with Driver.accel, its command for this tick
    to_x: Metres  # where a pedestrian is going
    to_y: Metres
    sets_off: int  # the tick until which she lingers
    poses: Annotated[Array[Patch], Shape(PATH_POSES)]  # where it is, and then where it means to be
    distances: Annotated[Array[Metres], Shape(PATH_POSES)]  # to each of those
    count: int
    following: Metres  # the metres that a driver has before the car that it follows
    waiting: Metres  # and before the place to wait for anyone else
    could_wait: bool  # it had room to stop there


class Ground(NamedTuple):
    """One world, or with a leading axis on every array, a batch of them."""

    site: Array[Site]  # (1,)
    movers: Array[Mover]  # (vehicles,)
    before: Array[Mover]  # (vehicles,), one tick ago
    plans: Array[Plan]  # (vehicles,)
    braking: Array[TrajectorySet]  # (vehicles,)
    dangers: Array[GroundDanger]  # (vehicles, vehicles), the lower id first


def empty_ground(worlds: int, vehicles: int) -> Ground:
    each = (worlds, vehicles)
    return Ground(
        site=Site.zeros((worlds, 1)),
        movers=Mover.zeros(each),
        before=Mover.zeros(each),
        plans=Plan.zeros(each),
        braking=TrajectorySet.zeros(each),
        dangers=GroundDanger.zeros((*each, vehicles)),
    )
