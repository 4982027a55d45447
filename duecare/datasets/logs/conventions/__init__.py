"""Noticing a convention that a log follows and nobody stated, and naming the lines of rig.yaml that would mend it.

Each finding below is a doubt. It comes first in `warnings`, is also in `doubts`, and withholds `met`. Stating the key
ends it, even if you state the default.

- A table is in world coordinates: state `frame: world`, or else `frame: ego`.
- Velocities are relative: `velocities: relative`, or else `velocities: ground`.
- A sensor measures from its mount: `frame: sensor` and `mount`, or else `frame: ego`.
- It gives rears or nearest points: `anchor`.
- It is late or early: `time_offset` and `latency`, or else `latency: 0`.
- It finds nothing in some sector, or beyond some range: `field_of_view`, or else `field_of_view: {}`.
- It is slower than the frames: `rate`, a `time` column or its coverage, or else the frames' own `rate`.
- The truth has only key frames: list those in `coverage/truth.csv`, or else every frame.
- Values are in other units: convert them, or else state `units: si`.

The numbers in a warning are fitted, and one convention can skew the fit of another.
"""
