# For the bench "pit-station". For another pack, give --battery, as in --battery lifepo4:7:60Ah.
# There is no constant-voltage phase: the first full cell ends the charge.

name: Pit station charge
description: Charges a LiFePO4 pack and bypasses the cells that run ahead, until one is full or the time is up.

battery: {chemistry: lifepo4, cells: 3, capacity: 60 Ah}

params:
  current: {default: 20 A, min: 1 A, max: 22 A, help: What the supply's knob is set to.}
  charge_time: {default: 180 min, min: 1 s, max: 24 h, help: The charge ends after this long.}
  cell_voltage: {default: 3.6 V, min: 2.5 V, max: 3.65 V, help: The charge ends when any cell reaches this.}
  temperature_limit: {default: 50 °C, min: 10 °C, max: 55 °C, help: A hotter cell aborts the run.}
  current_limit: {default: 22 A, min: 1 A, max: 23 A, help: A higher current aborts the run.}
  bypass_time: {default: 20 min, min: 10 s, max: 255 min, help: How long each bypass lasts.}
  bypass_threshold: {default: 50 mV, min: 5 mV, max: 1 V, help: A cell this far above another is bypassed.}

limits:
  max_cell_voltage: 3.7 V
  min_cell_voltage: 2.1 V
  max_temperature: $temperature_limit
  max_current: $current_limit

steps:
  - type: charge
    name: charge
    current: $current
    balance: {threshold: $bypass_threshold, time: $bypass_time}
    max_cell_voltage: $cell_voltage
    timeout: $charge_time
