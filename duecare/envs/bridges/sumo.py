"""A motorway with an on-ramp in SUMO, which runs in this process through libsumo.

A straight 1.5 km motorway from netconvert, with three lanes, a limit of 120 km/h and a 300 m acceleration lane. It
carries 3,600 vehicles an hour, and 600 more join; a tenth are trucks. They have SUMO's default parameters, under its
sublane model. The ego's speed and lane-change checks are off. A collision is contact (`collision.mingap-factor` 0).

A quarter of the episodes start at the head of the acceleration lane; `options={"ramp": True}` or `False` chooses.
There the ego follows a route that gives way and tapers into the main road near the lane's end, as in our `merge`
scenario. It does not merge earlier, so in dense traffic it often has to stop and wait. An episode has 180 s.

A reset with a seed starts SUMO afresh; one without puts a new ego into the flowing traffic, which is what the command
does after its first episode. libsumo allows one open `SumoMotorway` in a process.

Why the taper is hard. SUMO's drivers do not brake for an ego that is half in their lane: they squeeze by, or stop
beside it. That is improper, so the ego owes only evasion. Our bodies turn with the taper, which swings the tail 0.2 m
clear, while in SUMO a body lies along the lane. An ego that trusts its own shape drives on, and grazes the car with
its rear corner. So evasion predicts with the body grown by the margin, and the ego waits. If the other waits too, time
runs out.
"""

import tempfile
import weakref
from collections.abc import Hashable
from pathlib import Path
from typing import Any, ClassVar, NoReturn

import gymnasium as gym
import numpy as np

from duecare.core.clock import TICK
from duecare.core.errors import InputError
from duecare.core.settings import build_settings
from duecare.envs.bridges.bridge import Bridge
from duecare.envs.bridges.extras import import_extra
from duecare.envs.bridges.pilot import SENSOR_RANGE, Car, Pilot
from duecare.envs.bridges.sumo_network import MOTORWAY, RAMP_ENDS, RAMP_SPEED, write_network
from duecare.envs.settings import SimSettings
from duecare.rss.situation import Kind

_OPTIONS = {
    "step-length": TICK,
    "lateral-resolution": MOTORWAY.lane_width / 3,  # the sublane model, for continuous lateral movement
    "collision.action": "warn",
    "collision.mingap-factor": 0,  # a collision is contact, not a gap that a driver finds too short
    "collision.check-junctions": "true",
    "time-to-teleport": -1,
    "xml-validation": "never",
    "no-step-log": "true",
    "no-warnings": "true",
}
_WARM_UP = 60.0
_TIME_LIMIT = 180.0
_RAMP_SHARE = 0.25
_GOAL_AT = MOTORWAY.length - 50
_JOINS_BY = RAMP_ENDS - 15
_MOST_CARS = 400  # four lanes of standing cars, bumper to bumper, as far as the ego sees
# SUMO moves a car at the speed that the tick ends with, so it leads its plan by centimetres while it speeds up.
# Its bodies do not turn with the taper of the ramp, where they take a quarter of a metre more room.
_MARGIN = (0.2, 0.3)


class SumoMotorway(Bridge, gym.Env):
    """Drive to the end of the motorway, from its start or from the ramp. Any collision ends the episode.

    A reset with a seed starts SUMO afresh; one without puts a new ego into the traffic that is flowing.
    `options={"ramp": True}` or False chooses the start. Keyword arguments are the `sim` settings `shield`, `evasion`,
    `rss` and `reward`.
    """

    _open: ClassVar[weakref.WeakSet["SumoMotorway"]] = weakref.WeakSet()

    def __init__(self, **settings: object) -> None:
        self._sumo: Any = import_extra("libsumo", "sumo")
        self.pilot = Pilot(build_settings(SimSettings, settings), _MOST_CARS, _MARGIN)
        self._ego = ""
        self._egos = 0
        self._last: dict[Hashable, Car] = {}
        self._set_spaces()

    def __getstate__(self) -> NoReturn:
        raise InputError("a SumoMotorway cannot be copied or pickled: libsumo runs one simulation in a process")

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        if unknown := set(options or ()) - {"ramp"}:
            raise InputError(f"expected only 'ramp', got {sorted(unknown)}", field="options")
        super().reset(seed=seed)
        if seed is not None or self not in self._open:
            self._start_sumo()
        else:
            self._sumo.vehicle.unsubscribeContext(self._ego, self._sumo.CMD_GET_VEHICLE_VARIABLE, SENSOR_RANGE)
            self._sumo.vehicle.remove(self._ego)
        self.on_ramp = bool((options or {}).get("ramp", self.np_random.random() < _RAMP_SHARE))
        self._insert_ego()
        self.pilot.start(MOTORWAY, *self._cars(), _GOAL_AT, _JOINS_BY if self.on_ramp else None)
        self._running = True
        return self._observe()

    def close(self) -> None:
        if self in self._open:
            self._open.clear()
            self._sumo.close()
            self._folder.cleanup()
        self._running = False

    @property
    def arrived(self) -> bool:
        return bool(self.pilot.ego["s"] >= _GOAL_AT)

    def _start_sumo(self) -> None:
        if self not in self._open:
            if self._open:
                raise InputError("libsumo runs one simulation in a process: close the other SumoMotorway first")
            self._folder = tempfile.TemporaryDirectory(prefix="duecare-sumo-")
            self._network, self._routes = write_network(Path(self._folder.name))
        files = {"net-file": self._network, "route-files": self._routes, "seed": self.np_random.integers(2**31)}
        self._sumo.start(["sumo", *(f"--{name}={value}" for name, value in (_OPTIONS | files).items())])
        self._open.add(self)
        self._egos = 0
        self._sumo.simulationStep(_WARM_UP)

    def _insert_ego(self) -> None:
        """SUMO picks the moment, by its own idea of a safe gap. From then on it checks nothing for the ego."""
        sumo = self._sumo
        vehicle = self._sumo.vehicle
        self._egos += 1
        self._ego = ego = f"ego.{self._egos}"
        if self.on_ramp:
            vehicle.add(ego, "alongside", "ego", departLane="0", departSpeed=str(RAMP_SPEED))
        else:
            lane = self.np_random.integers(MOTORWAY.lanes)
            vehicle.add(ego, "through", "ego", departLane=str(lane), departSpeed="avg")
        while ego not in sumo.simulation.getDepartedIDList():
            sumo.simulationStep()
        vehicle.setSpeedMode(ego, 32)  # heeds no safe speed, limit or right of way
        vehicle.setLaneChangeMode(ego, 0)
        vehicle.subscribeContext(ego, sumo.CMD_GET_VEHICLE_VARIABLE, SENSOR_RANGE, [sumo.VAR_POSITION, sumo.VAR_SPEED])
        self._last = {}

    def _tick(self, action: int) -> tuple[float, bool, bool]:
        sumo = self._sumo
        pilot = self.pilot
        plan = self.pilot.command(action)
        sumo.vehicle.setSpeed(self._ego, max(plan.vx, 0.0))
        sumo.vehicle.changeSublane(self._ego, plan.vy * TICK)
        sumo.simulationStep()
        reward = pilot.follow(*self._cars(), hit=self._hit())
        terminated = bool(pilot.episode["collided"]) or self.arrived
        return reward, terminated, not terminated and len(pilot.errors) * TICK >= _TIME_LIMIT

    def _cars(self) -> tuple[Car, dict[Hashable, Car]]:
        """SUMO gives the front bumper, and in its test for collisions a body lies along its lane."""
        sumo = self._sumo
        vehicle = self._sumo.vehicle
        cars: dict[Hashable, Car] = {}
        for name, values in vehicle.getContextSubscriptionResults(self._ego).items():
            (x, y) = values[sumo.VAR_POSITION]
            last = self._last.get(name)
            if last is None:
                length = vehicle.getLength(name)
                width = vehicle.getWidth(name)
                kind = Kind.TRUCK if vehicle.getTypeID(name) == "truck" else Kind.CAR
                lat_speed = vehicle.getLateralSpeed(name)
            else:
                length = last.length
                width = last.width
                kind = last.kind
                lat_speed = (y - last.y) / TICK
            cars[name] = Car(x - length / 2, y, values[sumo.VAR_SPEED], lat_speed, 0.0, length, width, kind)
        self._last = cars.copy()
        return cars.pop(self._ego), cars

    def _hit(self) -> str | None:
        for collision in self._sumo.simulation.getCollisions():
            if self._ego in (collision.collider, collision.victim):
                return collision.victim if collision.collider == self._ego else collision.collider
        return None
