# duecare validate LOG --config configs/validate.yaml --out out/validate
# These are the defaults.
format_version: 1
validation:
  preset: default         # RSS parameters: default, or ad-rss for those that ad-rss-lib suggests
  rss: {}                 # changes to the preset, e.g. {automated: {response_time: 0.5}}; also human, truck, pedestrian
  thresholds: {}          # lowest score kept, e.g. {lidar: 0.4, radar: null}; null keeps all; else chosen on other drives
  kinds: null             # kinds of object to judge, e.g. [car, truck]; null is all, or cars on KITTI
  max_range: null         # metres within which objects are judged
  lane_width: 3.5         # metres, where the ego table gives none
  gate_lateral: 0.75      # lane widths by which a detection may be off and still match
  gate_longitudinal: 0.2  # the same along the lane, as a share of the distance
  burst_gap: 1.0          # errors up to this many seconds apart are one burst
  unseen_burst: 5.0       # seconds that a burst is assumed to last while few have been seen
