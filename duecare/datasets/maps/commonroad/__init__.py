"""CommonRoad's lanelets, signs and lights."""
