# The pit station's boards alone. This bench watches and records a pack, and can switch nothing off.
# Copy this file, then put in your port and your number of cells.

devices:
  bms: {driver: pit-bms, port: /dev/ttyUSB0, cells: 3}

# The boards read no more than 24.5 A.
limits: {max_current: 23 A}

reconnect_for: 30 s
