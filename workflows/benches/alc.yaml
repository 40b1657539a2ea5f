# An ELV or Voltcraft ALC 8000 or 8500 Expert: four channels on one port. Choose one with --channel.
# Copy this file, then put in your port. An 8000 Plus has no fourth channel.

devices:
  alc1: {driver: alc, port: /dev/ttyUSB0, channel: 1}
  alc2: {driver: alc, port: /dev/ttyUSB0, channel: 2}
  alc3: {driver: alc, port: /dev/ttyUSB0, channel: 3}
  alc4: {driver: alc, port: /dev/ttyUSB0, channel: 4}

channels:
  1: {charger: alc1}
  2: {charger: alc2}
  3: {charger: alc3}
  4: {charger: alc4}
