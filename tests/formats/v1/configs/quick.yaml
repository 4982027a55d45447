# duecare train --scenario exit --config configs/quick.yaml --out out/quick
# A first policy in seconds: few worlds, small batches, and the planner at the wheel for longer.
format_version: 1

training:
  steps: 6000
  worlds: 32
  warm_up_steps: 200
  batch_size: 128
  learning_rate: 0.003
  guided_share: 0.5
  caution: 0.1
  evaluations: 0
