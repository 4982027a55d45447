# The run that made the policy `pretrained`:
# duecare train --scenario all,exit:2.5,signal:1.5,two-way:1.3,highway:0.8 --config configs/pretrained.yaml --out out/pretrained
format_version: 1

training:
  minutes: 50
  seed: 0
  network: {width: 192}
  replay_capacity: 600000
  learning_rate: 0.0007
  guided_share: 0.06
  final_exploration: 0.02
  evaluations: 4
  evaluation_episodes: 400
  checkpoint_seconds: 60
