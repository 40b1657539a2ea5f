# Lithium cells can burn. Test on a surface that cannot, with a temperature probe on the cell if you have one.
# Take the voltages and currents from the datasheet, and give --battery li-ion:1:CAPACITY. Cells in series need a
# protection board or a cell monitor: the voltage of a pack does not show one cell being overcharged.

name: Li-ion capacity, with resistance against state of charge
description: A full charge, a discharge with resistance measurements on the way, then a part charge for storage.

battery: {chemistry: li-ion, cells: 1, capacity: 2.5 Ah}

params:
  full: {default: 4.2 V/cell, min: 4.0 V/cell, max: 4.2 V/cell, help: Some cells take only 4.1 V.}
  empty: {default: 3.0 V/cell, min: 2.5 V/cell, max: 3.4 V/cell}
  charge_current: {default: 0.5 C, min: 0.1 C, max: 1 C}
  discharge_current: {default: 0.2 C, min: 0.05 C, max: 1 C, help: Capacities are usually rated at 0.2 C.}

limits: {max_current: 2.5 C}

steps:
  # Constant current, then constant voltage until the current has tapered.
  - {type: charge, current: $charge_current, voltage: $full, min_current: C/20, timeout: 14 h}
  - {type: wait, timeout: 1 h}

  - type: discharge
    name: capacity
    current: $discharge_current
    min_voltage: $empty
    ir: 8
    timeout: 24 h
    expect: end == "min_voltage"
  - {type: wait, timeout: 30 min}

  # An empty cell may fall below its safe voltage on the shelf.
  - {type: include, workflow: storage-charge}
