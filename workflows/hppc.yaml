# Lithium cells can burn. Test on a surface that cannot, with a temperature probe on the cell if you have one.
# Take the voltages and currents from the datasheet, and give --battery li-ion:1:CAPACITY. Cells in series need a
# protection board or a cell monitor: the voltage of a pack does not show one cell being overcharged.
#
# Hybrid pulse power characterisation: at each tenth of the capacity, a rest, a discharge pulse and a charge pulse.
# Each rest ends at the open-circuit voltage. This follows the usual outline and claims to meet no standard.
# To fit a model to the pulses, record them finely: --sample-period 0.25s.

name: HPPC pulse test
description: Open-circuit voltage and 10 s resistance of a Li-ion cell, from 90 % down to 10 %.

battery: {chemistry: li-ion, cells: 1, capacity: 2.5 Ah}

params:
  discharge_pulse: {default: 1 C, min: 0.2 C, max: 4 C}
  charge_pulse: {default: 0.75 C, min: 0.1 C, max: 1.5 C, help: Within the datasheet's charge current.}
  rest: {default: 1 h, min: 5 min, max: 4 h}
  full: {default: 4.2 V/cell, min: 4.0 V/cell, max: 4.2 V/cell}
  empty: {default: 3.0 V/cell, min: 2.5 V/cell, max: 3.4 V/cell}

steps:
  - {type: charge, current: 0.5 C, voltage: $full, min_current: C/20, timeout: 5 h}
  - {type: wait, timeout: $rest}

  - type: cycle
    times: 9
    until: tenth.end == "min_voltage"
    steps:
      - {type: discharge, name: tenth, current: 0.5 C, max_charge: 10 %, min_voltage: $empty, timeout: 1 h}
      - {type: wait, name: open_circuit, timeout: $rest}
      - type: ir
        name: discharge_resistance
        if: tenth.end == "max_charge"
        current1: 0 A
        time1: 1 s
        current2: $discharge_pulse
        time2: 10 s
        min_voltage: $empty
      - {type: wait, timeout: 40 s}
      # Near full, the voltage ceiling holds the pulse back.
      - {type: charge, name: regeneration, current: $charge_pulse, voltage: $full, timeout: 10 s}

  - {type: include, workflow: storage-charge}
