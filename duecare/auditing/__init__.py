"""Who was in danger in recorded traffic, who responded properly, and who was responsible for each collision.

Gaps in a track of up to `max_gap` are interpolated, and so are rates below 10 Hz and road users sampled at different
moments. A response is judged only between measured rows. A longer gap, or a jump in position, splits the track.

The terminal and the report warn of velocities that do not match the positions, headings in degrees, and tracks that
are mostly off the map; without a map, also of crossing traffic, a bend and much traffic toward -x. Collisions in such
a drive are marked `in_doubt`.

With no map and all of `s`, `d`, `vs` and `vd`, danger and responses are judged in those lane coordinates, and `x` and
`y` serve only to find collisions. `duecare evaluate --tracks` writes every column below.

- `s`, `d`, `vs`, `vd`: metres along the road and to its left, and their rates.
- `route`: optional. Pairs on different routes are not judged.
- `direction`, `wrong_way`: optional. 1 toward larger `s` or -1, and whether that is against its lane.
- `s_extent`, `d_extent`: optional. The room that the body takes on each axis, if not its length and width.

`--map` takes the place of a recording's own map. A map alone gives a picture, 0 road users and null shares. In a
folder, files that cannot be used are listed with the reason, and a drive name that occurs twice becomes `file:drive`.

A collision is the first overlap of two rectangles, of which one is a vehicle. Speeds from the moment of contact are
not used, since they may show the impact. A cone, a sign or another fixed kind has no duties, and is never responsible.

The threshold time is a situation's first dangerous sample, and the response time runs from it. A pair first seen in
danger owes both responses. A party is `responsible` if it failed its response at any time before the collision.

Lateral speed is the paper's μ-lateral velocity, taken from positions: a wobble of less than μ/2 is no movement. That
looks ahead, which a driver cannot. So where a track is clean and its positions bear out its lateral speeds, those are
used as given, less the wobbles, and a driver who obeys `rss.Monitor` passes. With 5 mm of noise added, such drivers
were faulted in 2% of their situations; with 5 cm, in none.
"""
