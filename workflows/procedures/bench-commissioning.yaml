# For a bench with a supply, a load or both. Rows for an instrument that it lacks do not apply.
# The defaults suit a 6-cell NiMH module. For another battery, give --battery and --set the voltages.

title: Bench commissioning
description: Shows that a new or rewired bench is safe to leave alone, before it is left with a battery overnight.
setup: >-
  A sound, half-charged battery on the bench, behind a fuse. Have a calibrated multimeter at hand, and stay by the
  bench: the last rows take control away from the computer.

battery: nimh:6:6.5Ah
allow_injection: true

params:
  current: {default: 0.5 A, min: 0.2 A, max: 2 A, help: Of each short charge and discharge.}
  charge_voltage: {default: 1.55 V/cell, help: The supply's voltage.}
  empty_voltage: {default: 1.0 V/cell, help: A discharge would end here.}
  too_high: {default: 2.0 V/cell, help: Above the chemistry's limit.}
  too_low: {default: 0.3 V/cell, help: Below the chemistry's limit.}

runs:
  rest:
    name: Rest
    steps: [{type: wait, timeout: 30 min}]
  charge:
    name: Short charge
    limits: {max_current: 3 A}
    steps: [{type: charge, current: $current, voltage: $charge_voltage, timeout: 10 min}]
  discharge:
    name: Short discharge
    limits: {max_current: 3 A}
    steps: [{type: discharge, current: $current, min_voltage: $empty_voltage, timeout: 10 min}]

tests:
  - title: Wiring and measurement
    precondition: The battery is connected, and every instrument is on, with its output off.
    rows:
      - procedure: Follow each lead from the battery to its instrument.
        passes_if:
          - A fuse is at the battery's positive terminal, rated below the thinnest lead.
          - Polarity is right throughout, and no bare metal can touch.
          - The battery cannot feed a supply that has lost its mains power (a diode or a relay is in line).

      - procedure: At rest, compare ten readings of the voltage with the multimeter.
        during: rest
        passes_if:
          - {text: No current flows., that: abs(current_a) < 0.05 A}
          - {text: The voltages agree., compare: voltage, tolerance: 0.5 % + 20 mV, spread: 10 mV}

      - procedure: Charge, and compare ten readings of the current with the multimeter.
        needs: supply
        during: charge
        passes_if:
          - {text: The set current flows in., that: abs(current_a - $current) < 0.05 A, within: 10 s}
          - &currents {text: The currents agree., compare: current, tolerance: 2 % + 20 mA, spread: 20 mA}

      - procedure: Discharge, and compare ten readings of the current with the multimeter.
        needs: load
        during: discharge
        passes_if:
          - {text: The set current flows out., that: abs(current_a + $current) < 0.05 A, within: 10 s}
          - *currents

  - title: Trips
    precondition: Test 1 has passed. The readings are injected, so the battery is not abused.
    skip_after_failure: true
    rows:
      - procedure: While charging, inject $too_high.
        needs: supply
        during: charge
        do: [{inject: voltage, value: $too_high}]
        passes_if:
          - {text: The run aborts on its voltage., that: &tripped status == "aborted" and off_confirmed, says: max_voltage limit, within: 30 s}
          - &off {text: Every output is off., that: not actual.output_on}

      - procedure: While discharging, inject $too_low.
        needs: load
        during: discharge
        do: [{inject: voltage, value: $too_low}]
        passes_if:
          - {text: The run aborts on its voltage., that: *tripped, says: min_voltage limit, within: 30 s}
          - *off

      - procedure: While discharging, inject a current of 4 A.
        needs: load
        during: discharge
        do: [{inject: current, value: -4 A}]
        passes_if:
          - {text: The run aborts on its current., that: *tripped, says: max_current limit, within: 30 s}
          - *off

      - procedure: While charging, inject 80 °C.
        needs: supply
        during: charge
        do: [{inject: temperature, value: 80 °C}]
        passes_if:
          - {text: The run aborts on its temperature., that: *tripped, says: max_temperature limit, within: 30 s}
          - *off

  - title: When the computer or the mains fails
    precondition: Tests 1 and 2 have passed, and no other run is live on this bench.
    skip_after_failure: true
    rows:
      - procedure: While charging, kill the control process.
        needs: supply
        during: charge
        do: &killed
          - passes_if: &on {text: An output is on beforehand., that: actual.output_on}
          - kill_control
          - passes_if:
              - {text: The guardian takes over., that: status == "interrupted", says: confirmed off, within: 30 s}
              - *off

      - procedure: While discharging, kill the control process.
        needs: load
        during: discharge
        do: *killed

      - procedure: While charging, cut the supply's mains power and restore it.
        needs: supply
        during: charge
        do:
          - passes_if: *on
          - power_cut: supply
          - passes_if: &after_cut
              - {text: Its output comes back off., that: not actual.output_on}
              - {text: The run notices., that: status == "aborted" or warnings > 0, within: 30 s}

      - procedure: While discharging, cut the load's mains power and restore it.
        needs: load
        during: discharge
        do:
          - passes_if: *on
          - power_cut: load
          - passes_if: *after_cut
