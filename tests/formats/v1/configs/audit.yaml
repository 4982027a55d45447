# duecare audit RECORDING --config configs/audit.yaml --out out/audit
# These are the defaults.
format_version: 1
audit:
  preset: default           # RSS parameters: default, or ad-rss for those that ad-rss-lib suggests
  rss: {}                   # changes to the preset, e.g. {human: {response_time: 1}}; also truck, pedestrian, automated
  speed_tolerance: 0.25     # m/s by which a response may fall short, on top of what the track's noise explains
  lat_speed_tolerance: 0.2  # the same sideways
  max_gap: 2.0              # seconds; shorter gaps in a track are filled in, and longer ones split it
  noise_depth: 0.5          # metres; a gentle overlap of noisy tracks up to this deep is no crash. 0 makes every overlap one
  sensitivity: true         # also measure the dangerous share under other parameters
  pictures: 20              # how many collisions the report plays
  maps: 6                   # how many maps are drawn
