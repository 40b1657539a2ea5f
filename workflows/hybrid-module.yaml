# Before you start:
# - Clamp the module between plates. Its plastic sides cannot hold the gas pressure of a full charge.
# - Point a fan at it, and do not charge in a room warmer than 38 °C.
#
# The default charge is C/10 with a cap, which needs no temperature probe. At so low a rate the voltage shows no
# dependable peak, so the charge put in ends each charge. Above C/10, add a timer that cuts the supply's power.

name: Recondition a hybrid-car module
description: Cycles a 6-cell NiMH module (Prius and the like) until its capacity stops growing, then part charges it.

battery: {chemistry: nimh, cells: 6, capacity: 6.5 Ah}

params:
  charge_current: {default: 0.65 A, min: 0.3 A, max: 1.5 A, help: More is quicker and warmer.}
  discharge_current: {default: 1.5 A, min: 0.5 A, max: 6.5 A, help: Use the same for every module that you compare.}
  charge_in: {default: 6.5 Ah, min: 3 Ah, max: 7.5 Ah, help: Put into the empty module in each cycle.}
  cycles: {default: 5, min: 1, max: 10, help: The most cycles to run.}
  final_charge: {default: 3 Ah, min: 1 Ah, max: 4 Ah, help: Left in the module at the end.}

limits: {max_voltage: 9.6 V, min_voltage: 5 V, max_current: 8 A}

steps:
  # Empty it first: only then does a cap on the charge put in say how full it is.
  # Below 1.0 V a cell, the weakest of the six may be driven into reverse.
  - {type: discharge, name: as_found, current: $discharge_current, min_voltage: 1.0 V/cell, timeout: 16 h}
  - {type: wait, timeout: 30 min}

  - type: cycle
    times: $cycles
    until: capacity.charge_ah < 1.02 * previous.capacity.charge_ah
    steps:
      - {type: charge, current: $charge_current, voltage: 9.3 V, max_charge: $charge_in, timeout: 26 h}
      - {type: wait, timeout: 30 min}
      - {type: discharge, name: capacity, current: $discharge_current, min_voltage: 1.0 V/cell, timeout: 16 h}
      - {type: wait, timeout: 30 min}

  # Neither empty nor full, as the car keeps it.
  - {type: charge, name: storage, current: $charge_current, voltage: 9.3 V, max_charge: $final_charge, timeout: 14 h}
