# The car ahead brakes to rest, after UN Regulation 157. The grid is our own; see docs/scenarios.md.
road: {lanes: 1, length: 500, lane_width: 3.5, speed_limit: 16.7}
seconds: 15
ego: {s: 50, speed: [8.3, 11.1, 13.9, 16.7]}  # 30 to 60 km/h
others:
  - headway: [0.25, 0.5, 1.0, 1.5, 2.0]  # at the ego's speed
    script:
      - {at: 0, accel: [-2, -3, -4, -5, -6, -7, -8, -9, -9.81]}  # up to 1 g; RSS assumes at most 8
