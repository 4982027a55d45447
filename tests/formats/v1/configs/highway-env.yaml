# duecare bridge highway-env --policy pretrained --config configs/highway-env.yaml --out out/highway-env
# RSS parameters that match highway-env's cars, which speed up by at most 3 m/s² and brake by at most 6.
sim:
  rss:
    human: {accel_max: 3.0, brake_max: 6.0}
    automated: {brake_min: 6.0}  # the ego promises to brake as hard as they can
