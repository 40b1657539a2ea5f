# The panel goes straight on the load, with no charge controller. The bench needs only a load.
# The load must be rated for the whole of the panel: its open-circuit voltage on a cold day, its short-circuit
# current and its power. Cover the panel while you connect it.

name: I-V curve of a solar panel
description: One sweep, giving Voc, Isc, the maximum power point and the fill factor.

simulate_on: panel

params:
  highest_voltage: {default: 50 V, min: 2 V, max: 145 V, help: Above the panel's open-circuit voltage.}
  highest_current: {default: 15 A, min: 0.1 A, max: 40 A, help: Above the panel's short-circuit current.}

limits: {max_voltage: $highest_voltage, max_current: $highest_current}

steps:
  # A cloud spoils a curve, so sweep again, up to three times.
  - type: cycle
    times: 3
    until: not sweep.light_changed
    steps:
      - {type: solar, name: sweep}
