"""A semantic map from many cars' drives, and a car's pose on it.

An observation is in the car's levelled frame: x forward, y left, and z up from the road under the car. The kind `mark`
is a point of a lane mark, with the mark's direction. Give about one point per metre of mark over a drive, or more, and
run a dashed line through its gaps. Any other kind, such as `sign`, `pole` or `light`, is a landmark. Building ignores
what a car sees under 1 m/s, and thins it out under 3 m/s.

Limits:

- The simulated errors are Gaussian, of the sizes that the builder assumes. Nothing hides a landmark, and no false
  observation recurs in one place, as a parked van taken for a sign would.
- Only a lane that someone drove is mapped. A lane change where there are no marks becomes a link. A lane whose marks
  remain is kept even if nobody drives it any more.
- Marks do not help to align drives, so accuracy falls where landmarks are rare. The GPS bias must stay within about a
  metre over a drive; cut long drives into several.
- Landmarks of a kind within about a metre become one, as do marks within about 0.3 m. Roads stacked in the same
  direction are not told apart.
- The map holds no types of mark, right of way, phases of lights or speed limits.
"""
