# The panel goes straight on the load, with no charge controller. The bench needs only a load.
# The load must be rated for the whole of the panel: its open-circuit voltage on a cold day, its short-circuit
# current and its power. Cover the panel while you connect it.

name: A solar panel through a day
description: A sweep every quarter of an hour for 24 hours. Darkness is a result, not a fault.

simulate_on: panel-day

params:
  interval: {default: 15 min, min: 1 min, max: 24 h}
  sweeps: {default: 96, min: 1, max: 10000}
  highest_voltage: {default: 50 V, min: 2 V, max: 145 V, help: Above the panel's open-circuit voltage.}
  highest_current: {default: 15 A, min: 0.1 A, max: 40 A, help: Above the panel's short-circuit current.}

limits: {max_voltage: $highest_voltage, max_current: $highest_current}

steps:
  # To start at dawn, put this first:
  # - {type: wait, until_time: "06:00"}
  - type: cycle
    every: $interval
    times: $sweeps
    steps:
      - {type: solar, name: sweep}
