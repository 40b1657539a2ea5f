# The defaults suit a 6-cell NiMH hybrid-car module. For another, give --battery and --set the limits.

title: Incoming inspection of a module
description: Judges a module as it arrives, by its looks, its open-circuit voltage, its resistance and its capacity.
setup: >-
  A supply and a load on the module, with sense leads at its terminals. Clamp a NiMH module between plates, and
  point a fan at it. The capacity test takes about a day.

battery: nimh:6:6.5Ah

params:
  min_ocv: {default: 7.2 V, help: A lower voltage suggests a dead cell.}
  max_ocv: {default: 8.6 V, help: A higher voltage suggests the wrong module.}
  max_resistance: {default: 30 mΩ, help: Measured with two pulses of 2 s.}
  min_capacity: {default: 5.2 Ah, help: 80 % of the rating.}
  empty_voltage: {default: 1.0 V/cell, help: Where a discharge ends.}
  charge_in: {default: 110 %, help: Put into the empty module.}
  charge_voltage: {default: 1.55 V/cell, help: The supply's voltage.}

tests:
  - title: As received
    precondition: The module has rested at room temperature for two hours.
    rows:
      - procedure: Look at the module from all sides.
        passes_if:
          - The case is not cracked or swollen, and nothing has leaked.
          - The terminals are clean and their threads are whole.
          - The serial number is the one on the delivery note.

      - procedure: Connect the module, and measure its open-circuit voltage and its resistance.
        run:
          name: Voltage and resistance
          steps:
            - {type: wait, name: rest, timeout: 10 s}
            - {type: ir, name: pulses, current1: 0.5 C, time1: 2 s, current2: 1 C, time2: 2 s}
        passes_if:
          - {text: The open-circuit voltage is in range., that: $min_ocv <= rest.end_v <= $max_ocv}
          - {text: The resistance is low enough., that: 0 ohm < pulses.resistance_ohm <= $max_resistance}

  - title: Capacity
    precondition: The module has passed test 1. Do not charge one that has not.
    skip_after_failure: true
    rows:
      - procedure: Empty the module, charge it at C/10, rest it, and discharge it at C/5. Then part charge it.
        run:
          name: Capacity
          steps:
            # Only in an empty module does a cap on the charge put in say how full it is.
            - {type: discharge, current: 0.2 C, min_voltage: $empty_voltage, timeout: 8 h}
            - {type: wait, timeout: 30 min}
            - {type: charge, current: 0.1 C, voltage: $charge_voltage, max_charge: $charge_in, timeout: 14 h}
            - {type: wait, timeout: 1 h}
            - {type: discharge, name: capacity, current: 0.2 C, min_voltage: $empty_voltage, timeout: 8 h}
            - {type: wait, timeout: 30 min}
            - {type: charge, current: 0.1 C, voltage: $charge_voltage, max_charge: 40 %, timeout: 6 h}
        passes_if:
          - {text: The discharge ends on its voltage., that: capacity.end == "min_voltage"}
          - {text: The capacity is high enough., that: capacity.charge_ah >= $min_capacity}
