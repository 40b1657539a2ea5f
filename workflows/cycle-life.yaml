# Lithium cells can burn. Test on a surface that cannot, with a temperature probe on the cell if you have one.
# Take the voltages and currents from the datasheet, and give --battery li-ion:1:CAPACITY. Cells in series need a
# protection board or a cell monitor: the voltage of a pack does not show one cell being overcharged.
#
# A cycle takes about four hours, and a good cell lasts for hundreds: that is months. The default is a first look.
# For the whole life, give --set cycles=2000. Keep the room's temperature steady, since capacity follows it.

name: Li-ion cycle life, to 80 % of the first capacity
description: Cycles a cell until its capacity has faded, and measures its resistance in each cycle.

battery: {chemistry: li-ion, cells: 1, capacity: 2.5 Ah}

params:
  cycles: {default: 25, min: 1, max: 5000, help: The most cycles to run.}
  worn_out: {default: 80 %, min: 50 %, max: 100 %, help: Of the first cycle's capacity.}
  full: {default: 4.2 V/cell, min: 3.9 V/cell, max: 4.2 V/cell}
  empty: {default: 3.0 V/cell, min: 2.5 V/cell, max: 3.4 V/cell}
  charge_current: {default: 0.5 C, min: 0.1 C, max: 1 C}
  discharge_current: {default: 1 C, min: 0.1 C, max: 2 C}

limits: {max_current: 2.5 C}

steps:
  - type: cycle
    times: $cycles
    # A charge that does not taper is a sign of a short inside the cell: stop there too.
    until: capacity.charge_ah < worn_out * first.capacity.charge_ah or fill.end != "min_current"
    steps:
      - type: charge
        name: fill
        current: $charge_current
        voltage: $full
        min_current: C/20
        timeout: 14 h
        expect: end == "min_current"
      - {type: wait, timeout: 10 min}
      - {type: ir, name: resistance, preset: iec-61960, min_voltage: $empty}
      - {type: discharge, name: capacity, current: $discharge_current, min_voltage: $empty, timeout: 12 h}
      - {type: wait, timeout: 10 min}

  # Left part charged, unless it would not take its last charge.
  - {type: include, workflow: storage-charge, if: fill.end == "min_current"}
