# The car ahead leaves the lane before one that stands, after UN Regulation 157. The grid is our own; see docs/scenarios.md.
road: {lanes: 2, length: 500, lane_width: 3.5, speed_limit: 16.7}
seconds: 15
ego: {lane: 0, s: 50, speed: [8.3, 11.1, 13.9, 16.7]}  # 30 to 60 km/h
others:
  - headway: 2.0  # at the ego's speed
    script:
      - {at: 0, lane: 1, lat_speed: [1.0, 1.5, 2.0, 2.5, 3.0]}
  - {ahead_of: previous, gap: [15, 20, 25, 30, 40, 50, 60, 80], speed: 0}
