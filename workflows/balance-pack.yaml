# Needs a supply and a cell monitor that can be told to balance.
#
# A bypass holds its cell still only against as much current as it draws itself, so charge no faster than that.
# Above 3.45 V the curve of LiFePO4 is so steep that the cells part again; this charge stops short of it.

name: Balance a LiFePO4 pack
description: Charges slowly while it bypasses the cells that run ahead, and passes if they then rest close together.

battery: {chemistry: lifepo4, cells: 8, capacity: 10 Ah}

params:
  current: {default: 0.2 C, min: 0.01 C, max: 0.5 C, help: About what one bypass draws.}
  cell_voltage: {default: 3.42 V, min: 3.3 V, max: 3.65 V, help: The charge ends when any cell reaches this.}
  threshold: {default: 50 mV, min: 5 mV, max: 500 mV, help: A cell this far above another is bypassed.}
  bypass_time: {default: 20 min, min: 10 s, max: 255 min, help: How long each bypass lasts.}
  charge_time: {default: 12 h, min: 1 min, max: 120 h, help: The charge ends after this long.}

limits: {max_cell_voltage: 3.7 V, min_cell_voltage: 2.1 V, max_temperature: 50 °C}

steps:
  - type: charge
    name: balancing
    current: $current
    voltage: 3.65 V/cell
    balance: {threshold: $threshold, time: $bypass_time}
    max_cell_voltage: $cell_voltage
    timeout: $charge_time
  # Under current, each cell's resistance adds to the spread. So it is judged at rest.
  - {type: wait, name: rested, timeout: 10 min, expect: end_spread_v < threshold}
