# A slower car cuts in ahead of the ego, after UN Regulation 157. The grid is our own; see docs/scenarios.md.
road: {lanes: 2, length: 500, lane_width: 3.5, speed_limit: 16.7}
seconds: 12
ego: {lane: 0, s: 50, speed: 16.7}  # 60 km/h
others:
  - lane: 1
    gap: [2, 4, 6, 8, 10, 15, 20, 25, 30, 40, 50, 60]  # from the ego's front to its rear
    speed: [5.6, 8.3, 11.1, 13.9]  # 20 to 50 km/h
    script:
      - {at: 0, lane: 0, lat_speed: [0.5, 1.0, 1.5, 2.0, 2.5, 3.0]}
