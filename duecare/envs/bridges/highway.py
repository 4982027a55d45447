"""highway-env's highway-v0 with our actions, observation and shield. Its y points right, and ours left.

`highway-v0` keeps its default road, traffic, reward and collisions: 4 lanes, 50 other cars, 40 s. The wrapper changes:

- Both frequencies, to 10 Hz, since the default 15 Hz does not divide a tick. Its own driver is measured at 10 Hz too.
- The action, to steering and acceleration, which come from inverting its bicycle model. The course stays within 0.1
  rad of the road, so a slow ego moves sideways less than it planned.
- The ego's `target_speed`, to the limit. Without one, its drivers would never cut in ahead of the ego.

Its cars change lanes at up to about 6 m/s sideways, far beyond our lateral parameters, so the shield promises only
that the ego is not responsible.
"""

import math
from collections.abc import Hashable
from typing import Any

import gymnasium as gym
import numpy as np

from duecare.core.clock import TICK
from duecare.core.errors import InputError
from duecare.core.settings import build_settings
from duecare.envs.bridges.bridge import Bridge
from duecare.envs.bridges.extras import import_extra
from duecare.envs.bridges.motorway import Motorway
from duecare.envs.bridges.pilot import Car, Pilot
from duecare.envs.settings import SimSettings

# Its own observation is not used, and would take as long as the rest of a step.
TIMING = {
    "simulation_frequency": round(1 / TICK),
    "policy_frequency": round(1 / TICK),
    "observation": {"type": "AttributesObservation", "attributes": []},
}
_MOST_STEERING = math.pi / 4
_MOST_COURSE = 0.1  # radians off the road's direction, which bounds the room that the yawed body takes
# It moves a car at the speed that the tick began with, so a stop from its top speed, 40 m/s, ends half a tick's travel
# late. Sideways the body swings by half its length times the course, and may lead its plan by a centimetre or two.
_MARGIN = (40.0 * TICK / 2 + _MOST_COURSE, 2.5 * _MOST_COURSE + 0.02)


def make_highway(**config: object) -> gym.Env:
    """A highway-env environment to shield. `config` overrides entries of its configuration."""
    import_extra("highway_env", "highway-env")
    return gym.make("highway-v0", config=config)


class ShieldedHighway(Bridge, gym.Wrapper, gym.utils.RecordConstructorArgs):
    """Wraps `gym.make("highway-v0")`. Reward, collisions and the end of an episode stay highway-env's own.

    Keyword arguments are the `sim` settings `shield`, `evasion` and `rss`.
    """

    def __init__(self, env: gym.Env, **settings: Any) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, **settings)
        gym.Wrapper.__init__(self, env)
        self._world: Any = env.unwrapped
        if not isinstance(self._world, import_extra("highway_env.envs", "highway-env").HighwayEnv):
            raise self._not_a_highway()
        self._straight_lanes()
        if (egos := self._world.config["controlled_vehicles"]) != 1:
            raise InputError(f"expected 1, got {egos}", field="controlled_vehicles")
        sim = build_settings(SimSettings, settings)
        if sim.reward != SimSettings().reward:
            raise InputError("does not apply here: the reward is highway-env's own", field="reward")
        self.pilot = Pilot(sim, self._world.config["vehicles_count"], _MARGIN)
        self._most_accel = most = 2 * max(sim.rss.automated.brake_max, sim.rss.automated.accel_max)
        ranges = {"acceleration_range": (-most, most), "steering_range": (-_MOST_STEERING, _MOST_STEERING)}
        self._world.configure(TIMING | {"action": {"type": "ContinuousAction", **ranges}})
        self._set_spaces()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        if options:
            raise InputError("configure highway-env before wrapping it", field="options")
        self.env.reset(seed=seed)
        lanes = self._straight_lanes()
        self._right_lane_y = lanes[-1].start[1]
        limit = lanes[-1].speed_limit
        # Its drivers take a car without a target speed for one that wants to stand, and would never cut in ahead of it.
        self._world.vehicle.target_speed = limit
        motorway = Motorway(lanes[-1].length, len(lanes), lanes[-1].width, limit)
        self.pilot.start(motorway, *self._cars(self._lateral_starts()), goal_at=motorway.length)
        self._running = True
        return self._observe()

    def _straight_lanes(self) -> list[Any]:
        """The road's lanes, from left to right. The shield would misjudge any other road, so that is refused."""
        network = self._world.road.network
        lanes: list[Any] = network.lanes_list()
        stretches = sum(map(len, network.graph.values()))
        if stretches != 1 or any(type(lane).__name__ != "StraightLane" or lane.heading != 0 for lane in lanes):
            raise self._not_a_highway()
        return lanes

    def _not_a_highway(self) -> InputError:
        name = self.env.spec.id if self.env.spec else type(self._world).__name__
        problem = f"expected highway-v0 or highway-fast-v0, got {name}: the bridge knows one straight stretch of road"
        return InputError(f"{problem}. For exits, merges and junctions, use duecare's own environments", field="env")

    def _tick(self, action: int) -> tuple[float, bool, bool]:
        starts = self._lateral_starts()
        _, reward, terminated, truncated, _ = self.env.step(self._controls(self.pilot.command(action)))
        self.pilot.follow(*self._cars(starts), hit=self._hit())
        return float(reward), bool(terminated), bool(truncated)

    def _controls(self, plan: Car) -> np.ndarray:
        """Invert the bicycle model: the centre moves along heading + slip, where tan(slip) = tan(steering) / 2."""
        ego = self._world.vehicle
        most = math.sin(_MOST_COURSE)
        sine = -plan.vy / ego.speed if ego.speed > 0 else 0.0
        course = math.asin(min(max(sine, -most), most))
        steering = math.atan(2 * math.tan(course - ego.heading))
        accel = (plan.vx / math.cos(course) - ego.speed) / TICK
        return np.array([accel / self._most_accel, steering / _MOST_STEERING])

    def _lateral_starts(self) -> list[float]:
        """Each y, with the push that a collision is about to give it, which is not the driver's doing."""
        vehicles = self._world.road.vehicles
        return [each.position[1] + (0.0 if each.impact is None else each.impact[1]) for each in vehicles]

    def _cars(self, starts: list[float]) -> tuple[Car, dict[Hashable, Car]]:
        """Its `velocity` leaves out the slip, so lateral speed is taken from the last tick's movement."""
        if self._world.road.objects:
            raise InputError("expected only vehicles: the shield would not see the road's `objects`", field="env")
        cars: dict[Hashable, Car] = {}
        for vehicle, start in zip(self._world.road.vehicles, starts, strict=True):
            x, y = vehicle.position.tolist()
            slip = math.atan(math.tan(vehicle.action["steering"]) / 2)
            last_speed = vehicle.speed - vehicle.action["acceleration"] * TICK
            course = vehicle.heading - last_speed * math.sin(slip) / (vehicle.LENGTH / 2) * TICK + slip
            motion = vehicle.speed * math.cos(course), (start - y) / TICK, -vehicle.heading
            cars[vehicle] = Car(x, self._right_lane_y - y, *motion, vehicle.LENGTH, vehicle.WIDTH)
        return cars.pop(self._world.vehicle), cars

    def _hit(self) -> Hashable | None:
        """It marks both parties as crashed, but does not say who hit whom."""
        ego = self._world.vehicle
        if not ego.crashed:
            return None
        wrecks = (each for each in self._world.road.vehicles if each.crashed and each is not ego)
        return min(wrecks, key=lambda each: math.hypot(*(each.position - ego.position) / (ego.LENGTH, ego.WIDTH)))
