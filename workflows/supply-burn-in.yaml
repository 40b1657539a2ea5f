# The power supply under test goes on the load's terminals, where a battery would. The bench needs only a load.
# Set `current` to no more than the supply is rated to give without a break, and leave room for its heat.

name: Burn in a power supply
description: Spells at full load with rests between; it fails if the voltage leaves its band.

simulate_on: dc:12V:0.05ohm

params:
  current: {default: 2 A, min: 0.05 A, max: 30 A}
  lowest: {default: 11.4 V, min: 1 V, max: 140 V, help: The band that the voltage must keep to.}
  highest: {default: 12.6 V, min: 1 V, max: 140 V}
  abort_below: {default: 9 V, min: 0.5 V, max: 140 V}
  abort_above: {default: 15 V, min: 1 V, max: 145 V}
  spell: {default: 55 min, min: 10 s, max: 100 h}
  spells: {default: 4, min: 1, max: 1000}

# With no battery named there are no default limits, so these are needed.
limits: {min_voltage: $abort_below, max_voltage: $abort_above}

steps:
  - type: cycle
    times: $spells
    until: loaded.end != "timeout"
    steps:
      - type: discharge
        name: loaded
        current: $current
        timeout: $spell
        min_voltage: $lowest
        max_voltage: $highest
        # Rides out the dip at switch-on.
        debounce: 1.5 s
        expect: end == "timeout"
      - {type: wait, name: unloaded, timeout: 5 min, expect: lowest < end_v < highest}
