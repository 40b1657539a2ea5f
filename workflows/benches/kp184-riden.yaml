# The usual bench: a Riden supply charges and a Kunkin KP184 discharges.
# Copy this file, then put in your ports (COM3 and the like on Windows), and the baud rate and address that
# each instrument is set to.

devices:
  psu: {driver: riden, port: /dev/ttyUSB0, baud: 115200, address: 1}
  load: {driver: kp184, port: /dev/ttyUSB1, baud: 115200, address: 1}

# What the leads and the fuse can carry. It holds for every workflow on this bench.
limits: {max_current: 12 A}

# After a lost link all else goes off, and the run waits this long before it aborts.
reconnect_for: 5 min
