# The run that made the policy `pretrained`; docs/results.md has the command.
format_version: 1

training:
  minutes: 60
  seed: 0
  network: {stand_ins: false}
  worlds: 512
  updates_per_round: 6
  target_rate: 0.08
  replay_capacity: 600000
  warm_up_steps: 30000
  learning_rate: 0.0004
  exploration: 0.08
  worst_share: 0.22
  reckless_share: 0.03
  wet_share: 0.07
  icy_share: 0.08
  speed_stress: 1.3
  discomfort: 2.0
  evaluations: 0
  evaluation_episodes: 44
  checkpoint_seconds: 120
