# The pit station: a board on each cell, a supply that is set by hand, and the relay between it and the pack.
# Copy this file, then put in your ports, your number of cells, and what the supply's knobs are set to.

devices:
  bms: {driver: pit-bms, port: /dev/ttyUSB0, cells: 3}
  relay: {driver: arduino-relay, port: /dev/ttyACM0}
  # If the computer dies, the relay stays closed and this voltage is all that holds. Keep it under 3.7 V a cell.
  psu: {driver: manual, current: 20 A, voltage: 11 V}

# The boards read no more than 24.5 A.
limits: {max_current: 23 A}

# A silent board opens the relay at once, and aborts the run after this long.
reconnect_for: 30 s
