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
  ap_rule: gate           # how average precision matches: through that gate, or nuscenes for its benchmark's rule
  burst_gap: 1.0          # errors up to this many seconds apart are one burst
  unseen_burst: null      # seconds that a burst is assumed to last while few have been seen; null is 5 s or 50 frames
  assumed_c: null         # a c to take on trust, which lets the bound 6cp² decide the verdict
  baseline: null          # the sensor that the others are compared with
  require: []             # targets that set the exit status, e.g. [0.01/frame, miss=10/hour, pac, no-worse]
  pac:                    # regret; see docs/validation.md
    frames: 500           # in the sample; or all, or 0 to skip PAC
    pairs: [[0.05, 0.25], [0.2, 0.1], [1.0, 0.05]]  # each is (ε, δ)
    lasting: 3            # frames that a mistake must last in the multi-frame version
  failures:               # where the sensors fail
    episodes: 10          # how many of the worst are drawn
    tree_depth: 3         # the most conditions that one rule may join
    score_steps: 8        # score thresholds tried per sensor; 0 skips the trade-off
