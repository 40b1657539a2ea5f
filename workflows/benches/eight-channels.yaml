# Eight channels: a Riden on a USB cable for each, and eight KP184s on one RS-485 line. Choose one with --channel.
# Copy this file, put in your ports, and set each instrument's address at its panel.

devices:
  # USB ports may be numbered anew after a restart. With an address of its own, a supply that has moved is not found,
  # where it would otherwise charge another channel's battery.
  psu1: {driver: riden, port: /dev/ttyUSB1, baud: 115200, address: 1}
  psu2: {driver: riden, port: /dev/ttyUSB2, baud: 115200, address: 2}
  psu3: {driver: riden, port: /dev/ttyUSB3, baud: 115200, address: 3}
  psu4: {driver: riden, port: /dev/ttyUSB4, baud: 115200, address: 4}
  psu5: {driver: riden, port: /dev/ttyUSB5, baud: 115200, address: 5}
  psu6: {driver: riden, port: /dev/ttyUSB6, baud: 115200, address: 6}
  psu7: {driver: riden, port: /dev/ttyUSB7, baud: 115200, address: 7}
  psu8: {driver: riden, port: /dev/ttyUSB8, baud: 115200, address: 8}
  # These take turns on their line. A load with an adapter of its own is read more often.
  load1: {driver: kp184, port: /dev/ttyUSB0, baud: 115200, address: 1}
  load2: {driver: kp184, port: /dev/ttyUSB0, baud: 115200, address: 2}
  load3: {driver: kp184, port: /dev/ttyUSB0, baud: 115200, address: 3}
  load4: {driver: kp184, port: /dev/ttyUSB0, baud: 115200, address: 4}
  load5: {driver: kp184, port: /dev/ttyUSB0, baud: 115200, address: 5}
  load6: {driver: kp184, port: /dev/ttyUSB0, baud: 115200, address: 6}
  load7: {driver: kp184, port: /dev/ttyUSB0, baud: 115200, address: 7}
  load8: {driver: kp184, port: /dev/ttyUSB0, baud: 115200, address: 8}

channels:
  1: {supply: psu1, load: load1}
  2: {supply: psu2, load: load2}
  3: {supply: psu3, load: load3}
  4: {supply: psu4, load: load4}
  5: {supply: psu5, load: load5}
  6: {supply: psu6, load: load6}
  7: {supply: psu7, load: load7}
  8: {supply: psu8, load: load8}

# What the leads and the fuses can carry. It holds for every channel; each may add `limits` of its own.
limits: {max_current: 12 A}
