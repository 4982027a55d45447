"""What the ego's sensor remembers from tick to tick, and its error model as the kernels read it."""

from typing import Annotated, NamedTuple

from duecare.core.jit.records import Array, Int32, Record, Shape, UInt64
from duecare.core.units import Metres, MetresPerSecond, Radians, Unitless
from duecare.envs.sim.state import World
from duecare.rss.situation import Body
from duecare.sensing.error_profile import BAND_EDGES, ERRORS, GHOST_TRAITS, MOST_WEATHERS, SCORES, Zone

_CELLS = (len(Zone), len(BAND_EDGES))


class SensorModel(Record):
    """An ErrorProfile, with its rates as chances per tick."""

    errors: Annotated[Array[Unitless], Shape(*_CELLS, len(ERRORS), len(SCORES))]  # in the units of ERRORS
    correlation: Annotated[Array[Unitless], Shape(len(ERRORS))]  # from one tick to the next
    weather_shares: Annotated[Array[Unitless], Shape(MOST_WEATHERS)]
    miss_share: Annotated[Array[Unitless], Shape(MOST_WEATHERS, *_CELLS)]
    miss_begins: Annotated[Array[Unitless], Shape(MOST_WEATHERS, *_CELLS)]
    miss_ends: Annotated[Array[Unitless], Shape(MOST_WEATHERS, *_CELLS)]
    ghost_begins: Annotated[Array[Unitless], Shape(MOST_WEATHERS)]  # in each free slot
    ghost_ends: Unitless
    ghosts: Annotated[Array[Unitless], Shape(len(GHOST_TRAITS), len(SCORES))]
    margin: Metres
    along_sight: bool  # errors are along and across the line of sight, and not the ego's lane


class Sector(Record):
    """A field of view, in the ego's coordinates."""

    mount: complex  # m
    start: Radians
    span: Radians
    range: Metres


class Target(Record):
    """The sensor's hold on one road user, or on one ghost."""

    scores: Annotated[Array[Unitless], Shape(len(ERRORS))]  # its errors as standard normal variables
    s: Metres  # these three are a ghost's
    d: Metres
    speed: MetresPerSecond
    margin: Metres  # by which its half length is grown in the belief
    exists: bool  # it did on the last tick, in the field of view
    missed: bool
    reported: bool


class Sensor(Record):
    """One world's sensor. It has a generator of its own, so that it takes no number from the traffic's."""

    random: UInt64
    weather: Int32
    lapses: Int32  # ticks on which the ego's command left its true box
    false_alarms: Int32  # ticks on which its believed box demanded braking and the true one did not


class Senses(NamedTuple):
    """Of one world, or with a leading axis on every array, of a batch."""

    sensor: Array[Sensor]  # (1,)
    sectors: Array[Sector]
    targets: Array[Target]  # (vehicles + ghosts,)
    past: Array[Body]  # (ticks of latency + 1, vehicles), a ring


class Sensing(NamedTuple):
    """All that the step loop needs for a batch."""

    beliefs: World  # on the true roads, with room for ghosts after the road users
    senses: Senses
    model: Array[SensorModel]  # (1,)
