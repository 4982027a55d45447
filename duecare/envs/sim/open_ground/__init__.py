"""Open ground: road users carry a heading and a curvature, the shield bounds both, and routes only supply goals.

A vehicle is a kinematic bicycle. Its rear axle, 0.3 of its length behind the centre, drives on a circle and changes
its curvature at a bounded rate, so the nose swings out. A pedestrian walks on a line and changes her heading at a
bounded rate, or at will while she stands. The bounds are four of the RSS parameters.

Positions are those of the centre, and so are the velocities in tracks. A `RoadUser`'s `speed` is along its heading,
and its `curvature` is its rear axle's: the yaw rate over that speed.

In the simulator the centre's total acceleration stays within 9.81 m/s² × the road condition's factor, for reckless
drivers and wrecks too. Nobody steers or speeds up so much that braking by `brake_min` would no longer fit. Comfort and
`accel_rms` count cornering.

The longitudinal goal gives the acceleration, as on lanes. The lateral goal is a line beside the route, and a
controller turns it into curvature; the level of aggressiveness does not change the steering. The mask removes the
actions that fail a duty to brake. The shield enforces the other bounds on every tick, and counts each correction as an
intervention. A car that wants to steer but must hold its curvature is slowed, so that it stays near its route.

The scene holds road users within 60 m of the ego and 10 m of its route, in that route's coordinates. `must_stop` and
`stop_at` say where to wait for a pedestrian's path, or for a car that is nearer to where the two paths meet. Driving
past that place when there was room to stop costs the `give_way` reward.

Limits:

- Nobody reverses. A car that stops with its nose at a parked car stays there, and so do two that block each other.
  That is rare, but can happen in `worst` traffic, or to a policy that ignores `must_stop`.
- Parked cars hide nobody and are not in the scene. Hidden pedestrians are in the `occlusion` scenario.
- Evasion tries 18 manoeuvres here and looks 3 s ahead. If none avoids the collision, it takes the one that puts it off
  longest. It can do little for an ego that owes braking, or that stands.
- There are no kerbs.
"""

__all__: list[str] = []
