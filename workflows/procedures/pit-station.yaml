# On the emulated bench a machine judges every row:  sequencer qa run pit-station --yes
# On the real one:  sequencer qa run pit-station --bench my-station.yaml --allow-injection

title: Pit station acceptance test
description: >-
  Shows that the pit station starts safely, names its faults, measures truly, and charges, balances and trips as it
  should. Tests 2 and 3 charge the pack, for as long as the readings take.
setup: >-
  A half-charged pack of three LiFePO4 cells, within 30 mV of each other, with a BMS board on each. The supply is
  wired through the relay, and its knobs stand as the bench file says. Have a reference voltmeter, ammeter and
  thermometer at hand. Never pull the I2C cable: that corrupts the boards.

bench: pit-station
battery: lifepo4:3:60Ah
allow_injection: true

params:
  current: {default: 20 A, min: 5 A, max: 21 A, help: What the supply's knob is set to.}

runs:
  idle: {workflow: pit-station-monitor, set: {duration: 1 h}}
  charge: {workflow: pit-station-charge, set: {current: $current, charge_time: 1 h, bypass_time: 10 s}}

tests:
  - title: Start-up and faults
    precondition: No run is live on the bench. The adapter and the relay board are plugged in.
    rows:
      - procedure: Unplug the relay board's USB cable, and start.
        do:
          - unplug: relay
          - prepare: idle
          - passes_if:
              text: The start is refused. The relay is named, with the next action.
              that: status == "refused"
              says: [relay "*arduino-relay, check|plug in]

      - procedure: With the relay board unplugged, start in monitor-only mode.
        do:
          - unplug: relay
          - start: {workflow: idle, without: [relay, supply]}
          - wait: 1 s
          - passes_if: {text: It runs with no warning., that: status == "running" and warnings == 0}

      - procedure: Unplug the USB cable of the BMS's adapter, and start.
        do:
          - unplug: cell_monitor
          - prepare: idle
          - passes_if:
              text: The start is refused. The BMS is named, with the next action.
              that: status == "refused"
              says: [cell monitor "*pit-bms, check|plug in]

      - procedure: Leave the relay closed and a bypass on, then start.
        do:
          - leave_on: relay
            ask: Switch the supply off. Send "a" to the relay board from a serial terminal, and close the terminal.
          - leave_on: cell_monitor
            cell: 1
            ask: Send "G3S02000001P" to the adapter from a serial terminal, and close the terminal.
          - passes_if: {text: Both are on beforehand., that: actual.relay_closed and actual.bypassed_cells == 1}
          - start: idle
          - passes_if:
              - {text: The relay has been opened., that: not actual.relay_closed}
              - {text: No bypass is on (no red LED blinks)., that: actual.bypassed_cells == "none"}
              - {text: It starts with no warning., that: status == "running" and warnings == 0}
          - ask: Switch the supply on again.

      - procedure: With all connected, look at what is shown and logged.
        during: idle
        passes_if:
          - {text: There is no warning., that: status == "running" and warnings == 0}
          - text: The number of cells and the ports are shown.
            in: summary
            says: ["terminals: *3 cells", cell monitor "* on *, relay "* on *]
          - text: The state is idle, at 0 A, with no bypass.
            that: state == "resting" and output == "none" and abs(current_a) < 0.5 A and bypassed_cells == "none"
          - text: Cell data is logged.
            in: cell_log
            says: ["<Time>*##:##:##", <CellNumber>3<, <Voltage>#.#, <Temperature>#]
            within: 5 s

      - procedure: While idle, switch a bypass on by hand.
        during: idle
        do:
          - leave_on: cell_monitor
            cell: 2
            ask: Switch cell 2's bypass on at its board. If it has no means for that, answer that this does not apply.
        passes_if:
          - {text: It is noticed., event: bypass_corrected, says: cell 2, within: 15 s}
          - {text: It is switched off again., that: actual.bypassed_cells == "none", within: 15 s}

      - procedure: While idle, pull the relay board's USB cable, then plug it back in.
        during: idle
        do:
          - unplug: relay
          - passes_if:
              - text: The relay is named, with the next action.
                event: link_lost
                says: [link to relay, check|plug in]
                within: 20 s
              - text: The error is logged with its time.
                in: error_log
                says: "[Error]*link to relay*##:##:##"
                within: 5 s
          - plug: relay
          - passes_if: {text: The link comes back., event: link_restored, within: 25 s}

      - procedure: While idle, pull the adapter's USB cable (never the I2C cable), then plug it back in.
        during: idle
        do:
          - unplug: cell_monitor
          - passes_if:
              - text: The BMS is named, with the next action.
                event: link_lost
                says: [link to cell monitor, check|plug in]
                within: 20 s
              - text: The error is logged with its time.
                in: error_log
                says: "[Error]*link to cell monitor*##:##:##"
                within: 5 s
          - plug: cell_monitor
          - passes_if: {text: The link comes back., event: link_restored, within: 25 s}

  - title: Measurement
    precondition: The supply is on. The reference instruments are connected and can be read.
    rows:
      - procedure: While charging, take ten readings of the pack's current beside the reference.
        during: charge
        passes_if: {text: They agree., compare: current, tolerance: 0.5 A, spread: 0.3 A}

      - procedure: Take ten readings of each cell's voltage beside the reference.
        during: charge
        passes_if:
          - {text: Cell 1 agrees., compare: voltage, cell: 1, tolerance: 10 mV, spread: 5 mV}
          - {text: Cell 2 agrees., compare: voltage, cell: 2, tolerance: 10 mV, spread: 5 mV}
          - {text: Cell 3 agrees., compare: voltage, cell: 3, tolerance: 10 mV, spread: 5 mV}

      - procedure: Take ten readings of each cell's temperature beside the reference.
        during: charge
        passes_if:
          - {text: Cell 1 agrees., compare: temperature, cell: 1, tolerance: 1 °C, spread: 0.5 °C}
          - {text: Cell 2 agrees., compare: temperature, cell: 2, tolerance: 1 °C, spread: 0.5 °C}
          - {text: Cell 3 agrees., compare: temperature, cell: 3, tolerance: 1 °C, spread: 0.5 °C}

  - title: Charging
    precondition: The supply is on, and every cell is below 3.4 V.
    rows:
      - procedure: Give five values that are out of range, one at a time.
        do:
          - check: {workflow: charge, set: {cell_voltage: 6 V}}
          - passes_if: {text: A cell voltage of 6 V is refused., that: &refused status == "refused", says: cell_voltage*range}
          - check: {workflow: charge, set: {temperature_limit: 1000 °C}}
          - passes_if: {text: A temperature of 1000 °C is refused., that: *refused, says: temperature_limit*range}
          - check: {workflow: charge, set: {current_limit: 100 A}}
          - passes_if: {text: A current of 100 A is refused., that: *refused, says: current_limit*range}
          - check: {workflow: charge, set: {bypass_time: -10 min}}
          - passes_if: {text: A bypass time of -10 min is refused., that: *refused, says: bypass_time*range}
          - check: {workflow: charge, set: {bypass_threshold: -10 mV}}
          - passes_if: {text: A threshold of -10 mV is refused., that: *refused, says: bypass_threshold*range}

      - procedure: Change three parameters, save them to a file, and load the file.
        check:
          workflow: charge
          set: {cell_voltage: 3.55 V, temperature_limit: 45 °C, bypass_threshold: 40 mV}
          via_file: true
        passes_if:
          text: The loaded values are the saved ones.
          that: status == "accepted"
          in: summary
          says: [cell_voltage = 3.55 V, temperature_limit = 45 °C, bypass_threshold = 40 mV]

      - procedure: Ask for a charge, read what is shown, and confirm it.
        do:
          - prepare: charge
          - passes_if:
              - text: The parameters are shown for confirmation.
                that: status == "prepared"
                in: summary
                says: [current = $current, cell_voltage = 3.6 V, temperature_limit = 50, bypass_time = 10 s]
              - {text: Until then the relay stays open., that: not actual.relay_closed}
          - start: charge
          - passes_if:
              - {text: Starting closes the relay., that: actual.relay_closed and status == "running"}
              - text: About $current flows.
                that: output == "supply" and abs(current_a - $current) <= 1 A
                within: 10 s
              - {text: The cells' voltages are logged., in: charge_log, says: "#.#*#.#*#.#*##:##:##", within: 5 s}

      - procedure: With a bypass time of 10 s, inject a cell that is 40 mV high, then one just over 50 mV high.
        during: charge
        do:
          - {inject: voltage, cell: 2, above_lowest: 40 mV}
          - wait: 3 s
          - passes_if: {text: At 40 mV it is not bypassed., that: status == "running" and bypassed_cells == "none"}
          - {inject: voltage, cell: 2, above_lowest: 56 mV}
          - passes_if:
              - {text: Over 50 mV that cell alone is bypassed., that: bypassed_cells == 2, within: 15 s}
              - {text: Its board has the bypass on (its red LED blinks)., that: actual.bypassed_cells == 2}
          - {inject: voltage, cell: 2, value: real}
          - passes_if: {text: The bypass lasts the set time., that: 8 s <= cell2.last_bypass_s <= 12 s, within: 20 s}

      - procedure: Stop the charge.
        during: charge
        do:
          - passes_if: {text: Current flows beforehand., that: output == "supply" and current_a > 1 A}
          - stop
        passes_if:
          - {text: All outputs are confirmed off., that: status == "stopped" and off_confirmed}
          - &open {text: The relay is open and no current flows., that: not actual.relay_closed and abs(actual.current_a) < 0.5 A}

      - procedure: Change the bypass time to 15 s, and inject a cell just over 50 mV high.
        during: &longer {workflow: charge, set: {bypass_time: 15 s}}
        do:
          - {inject: voltage, cell: 3, above_lowest: 56 mV}
          - passes_if: {text: That cell alone is bypassed., that: bypassed_cells == 3, within: 15 s}
          - {inject: voltage, cell: 3, value: real}
          - passes_if: {text: The bypass lasts the new time., that: 13 s <= cell3.last_bypass_s <= 17 s, within: 25 s}

      - procedure: While charging, inject a current of 24 A.
        during: *longer
        do:
          - {inject: current, value: 24 A}
        passes_if:
          - {text: It warns of the current., that: &aborted status == "aborted", says: max_current limit, within: 30 s}
          - &idle {text: It ends in idle., that: output == "none" and off_confirmed}
          - *open

      - procedure: While charging, inject 60 °C at cell 1.
        during: charge
        do:
          - {inject: temperature, cell: 1, value: 60 °C}
        passes_if:
          - {text: It warns of the temperature., that: *aborted, says: [cell 1, max_temperature limit], within: 30 s}
          - *idle
          - *open

      - procedure: While charging, inject 3.8 V at cell 3.
        during: charge
        do:
          - {inject: voltage, cell: 3, value: 3.8 V}
        passes_if:
          - {text: It warns of the voltage., that: *aborted, says: [cell 3, max_cell_voltage limit], within: 30 s}
          - *idle
          - *open
