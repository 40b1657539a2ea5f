# For the bench "pit-station-monitor", or any other with a cell monitor. It switches nothing on, and it cannot stop
# somebody else's charger: beyond a limit the run aborts and says so, and that is all.

name: Pit station monitor
description: Records each cell's voltage and temperature, and the pack's current.

battery: {chemistry: lifepo4, cells: 3, capacity: 60 Ah}

params:
  duration: {default: 180 min, min: 1 s, max: 720 h, help: How long to record.}
  cell_voltage_limit: {default: 3.7 V, min: 2.5 V, max: 3.7 V, help: A higher cell aborts the run.}
  temperature_limit: {default: 50 °C, min: 10 °C, max: 55 °C, help: A hotter cell aborts the run.}

limits:
  max_cell_voltage: $cell_voltage_limit
  min_cell_voltage: 2.1 V
  max_temperature: $temperature_limit

steps:
  - {type: wait, name: monitor, timeout: $duration}
