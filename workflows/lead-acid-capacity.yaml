# Give --battery lead-acid:CELLS:CAPACITY; a 12 V battery has 6 cells.
#
# Charging gives off hydrogen: ventilate, and connect the leads before anything is switched on. The voltage is for
# about 25 °C and is not compensated; gel batteries may want less. A full discharge wears a starter battery.

name: Lead-acid capacity
description: A full charge, a discharge at the 20-hour rate, and a full charge again.

battery: {chemistry: lead-acid, cells: 6, capacity: 7 Ah}

params:
  full: {default: 2.4 V/cell, min: 2.3 V/cell, max: 2.45 V/cell, help: See the battery's label.}
  empty: {default: 1.75 V/cell, min: 1.65 V/cell, max: 1.95 V/cell}
  charge_current: {default: 0.2 C, min: 0.1 C, max: 0.3 C}
  discharge_current: {default: C/20, min: C/20, max: 1 C, help: A faster discharge gives less capacity.}

limits: {max_current: 1.2 C}

steps:
  # An old battery's current may never taper so far; then the clock ends the charge.
  - {type: charge, current: $charge_current, voltage: $full, min_current: C/50, timeout: 16 h}
  - {type: wait, timeout: 2 h}
  - type: discharge
    name: capacity
    current: $discharge_current
    min_voltage: $empty
    timeout: 30 h
    expect: end == "min_voltage"
  - {type: wait, timeout: 10 min}

  # Left empty, its plates sulphate.
  - {type: charge, name: refill, current: $charge_current, voltage: $full, min_current: C/50, timeout: 16 h}
