"""Lanelet2 maps (Poggenhans et al., 2018), which are written as OpenStreetMap XML.

- `local_x` and `local_y` on every node, as Autoware writes: they are x and y.
- Latitudes and longitudes near 0, as in INTERACTION and SinD: UTM zone 31, less the point at latitude 0 and longitude
  0.
- Any others: UTM in the map's zone. Tracks must be in UTM too, or state their origin as inD's do.
- Bounds: they may run either way, and be in pieces. A lanelet follows another where both bounds meet.
- A shared bound: the lanelets are neighbours only where its marking or `lane_change` tag allows a change.
- `one_way=no`: a second lanelet, `ID-back`, runs the other way.
- `speed_limit` tag or element, speed sign: it holds on the whole of each lanelet that names it. A bare number is km/h.
- `right_of_way`, `all_way_stop`, German and American signs: give way or stop at the `ref_line`, or else at the
  lanelet's end.
- `traffic_light`: it is off, because a map has no timing.
- Crosswalk, or two pedestrian markings 1.5 to 8 m apart: a crossing.
- Parking, free space, Autoware's intersection area: a drivable area.
"""
