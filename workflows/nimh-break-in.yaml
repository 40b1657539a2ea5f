# For new cells, and for those that have been stored for long.
#
# C/10 for 16 hours is a deliberate overcharge, which sealed NiMH cells bear at this rate and no faster. It lets the
# weak cells of a pack catch up. The clock ends each charge, so the capacity below MUST be your battery's: give
# --battery nimh:CELLS:CAPACITY, or edit the line. Not for hybrid-car modules: use hybrid-module.

name: Break in NiMH cells
description: Slow timed charges, each followed by a discharge at C/5, then a last charge.

battery: {chemistry: nimh, cells: 4, capacity: 2000 mAh}

params:
  cycles: {default: 2, min: 1, max: 5, help: The most cycles to run.}
  charge_time: {default: 16 h, min: 10 h, max: 16 h}

limits: {max_voltage: 1.7 V/cell, min_voltage: 0.85 V/cell, max_current: 0.3 C}

steps:
  # A timed charge must start from empty.
  - {type: discharge, name: as_found, current: C/5, min_voltage: 1.0 V/cell, timeout: 7 h}
  - {type: wait, timeout: 30 min}

  - type: cycle
    times: $cycles
    until: capacity.charge_ah < 1.02 * previous.capacity.charge_ah
    steps:
      - {type: charge, current: C/10, voltage: 1.6 V/cell, timeout: $charge_time}
      - {type: wait, timeout: 1 h}
      - {type: discharge, name: capacity, current: C/5, min_voltage: 1.0 V/cell, timeout: 7 h}
      - {type: wait, timeout: 30 min}

  - {type: charge, name: ready, current: C/10, voltage: 1.6 V/cell, timeout: $charge_time}
