"""OpenDRIVE maps.

The reader is our own, since pyxodr 0.1.3 fails on CARLA's `Town01`. It takes lines, arcs, spirals, `poly3` and
`paramPoly3`; lane offsets, widths and borders; links, common and direct junctions; and left-hand traffic. A lanelet is
named `ROAD:PIECE:LANE`, where a piece is a lane section, cut where a speed limit changes.

- A speed sign overrules a lane's limit, and that the road's, until sign 278, 282 or 274.2 ends it.
- Objects give crossings, parking spaces and the places of stop lines.
- Priority comes from a junction's `priority` and from German and American signs, which hold at the end of their road.
- Lights are off, because the format gives them no timing.
- Height is not read, so a bridge lies in the same plane as the road below it.
- Lanes of type `none`, `border`, `median` and `curb` are not lanelets. A lane for both ways is driven one way.
- Lane sections with `singleSide` are refused.
"""
