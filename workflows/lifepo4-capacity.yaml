# Give --battery lifepo4:CELLS:CAPACITY; a "12 V" battery has 4 cells. Cells in series need a protection board or a
# cell monitor: the voltage of a pack does not show one cell being overcharged. Never charge below 0 °C.
#
# If the protection board cuts out before `full` or `empty` is reached, the run aborts: bring that voltage in.

name: LiFePO4 capacity
description: A full charge, a discharge, then half a charge for storage.

battery: {chemistry: lifepo4, cells: 1, capacity: 10 Ah}

params:
  full: {default: 3.6 V/cell, min: 3.45 V/cell, max: 3.65 V/cell}
  empty: {default: 2.7 V/cell, min: 2.5 V/cell, max: 3.0 V/cell}
  charge_current: {default: 0.3 C, min: 0.1 C, max: 1 C}
  discharge_current: {default: 0.2 C, min: 0.05 C, max: 1 C}

limits: {max_current: 1.2 C}

steps:
  - {type: charge, current: $charge_current, voltage: $full, min_current: C/20, timeout: 14 h}
  - {type: wait, timeout: 1 h}
  - type: discharge
    name: capacity
    current: $discharge_current
    min_voltage: $empty
    timeout: 24 h
    expect: end == "min_voltage"
  - {type: wait, timeout: 30 min}

  # The curve is too flat for a voltage to say how full the cell is, so count the charge.
  - type: charge
    name: storage
    current: $charge_current
    voltage: $full
    max_charge: 50 %
    min_current: C/20
    timeout: 7 h
