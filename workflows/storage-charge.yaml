# Lithium cells can burn. Test on a surface that cannot, with a temperature probe on the cell if you have one.
# Take the voltages and currents from the datasheet, and give --battery li-ion:1:CAPACITY. Cells in series need a
# protection board or a cell monitor: the voltage of a pack does not show one cell being overcharged.

name: Bring a Li-ion battery to its storage voltage
description: Charges or discharges, whichever is needed, to about half full.

battery: {chemistry: li-ion, cells: 1, capacity: 2.5 Ah}

params:
  target: {default: 3.8 V/cell, min: 3.6 V/cell, max: 3.9 V/cell}
  current: {default: 0.3 C, min: 0.1 C, max: 1 C}

steps:
  - {type: wait, name: before, timeout: 1 min}

  # Each holds the target until the current has tapered, so the battery rests close to it.
  - type: charge
    if: before.end_v < target - 20 mV/cell
    current: $current
    voltage: $target
    min_current: C/20
    timeout: 12 h
  - type: discharge
    if: before.end_v > target + 20 mV/cell
    current: $current
    voltage: $target
    min_current: C/20
    timeout: 12 h

  - {type: wait, name: after, timeout: 10 min, expect: abs(end_v - target) < 50 mV/cell}
