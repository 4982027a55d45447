# duecare train --scenario exit --config configs/exit.yaml --out out/exit
# These are the defaults. `duecare settings` explains every setting.
format_version: 1

sim:
  traffic: normal
  reward:
    speed: 2.0
    missed_goal: 20.0

training:
  minutes: 2
  seed: 0
  device: auto
  ticks_per_step: 10
  evaluation_episodes: 200
