# Finds the bad modules of a pack in three ways: resistance, sag under a heavy load, and self-discharge.
#
# Before you start:
# - Clamp the module between plates.
# - The load test draws about 17 A. Use leads and a fuse that take 25 A.
# - Sense the voltage at the module's terminals, or the leads' resistance is counted as the module's.
#
# The marks for passing are starting points, not a maker's figures. What tells most is how a module compares with
# the others of its pack, tested the same way at the same temperature.

name: Screen a hybrid-car module
description: Resistance, a load test and self-discharge of a 6-cell NiMH module, at about half charge.

battery: {chemistry: nimh, cells: 6, capacity: 6.5 Ah}

params:
  load: {default: 120 W, min: 40 W, max: 130 W, help: A light load hides weak cells.}
  stand: {default: 3 d, min: 12 h, max: 30 d, help: A week or two shows more.}
  most_resistance: {default: 25 mohm, min: 1 mohm, max: 200 mohm}
  least_loaded_voltage: {default: 6.8 V, min: 6.1 V, max: 8 V}
  most_voltage_lost: {default: 0.15 V, min: 0.01 V, max: 1 V, help: During the stand.}

limits: {max_voltage: 9.6 V, min_voltage: 5 V, max_current: 25 A}

steps:
  # The same charge in every module, so that their results compare.
  - {type: discharge, name: as_found, current: 1.5 A, min_voltage: 1.0 V/cell, timeout: 6 h}
  - {type: wait, timeout: 30 min}
  - {type: charge, current: C/10, voltage: 9.3 V, max_charge: 3.25 Ah, timeout: 6 h}
  - {type: wait, timeout: 1 h}

  - type: ir
    name: resistance
    current1: 5 A
    time1: 2 s
    current2: 10 A
    time2: 2 s
    min_voltage: 1.0 V/cell
    expect: resistance_ohm < most_resistance
  - {type: wait, timeout: 5 min}

  # A failed cell shows as a sudden fall of about a volt.
  - type: discharge
    name: load_test
    power: $load
    timeout: 1 min
    min_voltage: 1.0 V/cell
    drop_threshold_voltage: 0.5 V
    drop_threshold_time: 5 s
    expect: end == "timeout" and end_v > least_loaded_voltage

  # Let the voltage settle first. A connected supply or load may draw a little current of its own.
  - {type: wait, timeout: 6 h}
  - {type: wait, name: self_discharge, timeout: $stand, expect: start_v - end_v < most_voltage_lost}
