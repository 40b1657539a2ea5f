# For the bench "alc". Start it once for each channel, and name your battery:
#   sequencer run alc-refresh --bench alc.yaml --channel 1 --battery nimh:4:2Ah
#
# Refresh takes its currents from the capacity: 0.1 C for the first charge, then 0.5 C. It lasts about a day, and
# after a pause or a lost link it begins again.

name: Refresh on the ALC
description: Runs the charger's own refresh program on a nickel battery, and records each charge and discharge.

battery: {chemistry: nimh, cells: 6, capacity: 800 mAh}

params:
  pause: {default: 5 min, min: 0 min, max: 60 min, help: The rest between a charge and a discharge.}
  time_limit: {default: 72 h, min: 1 s, max: 240 h, help: The program is stopped after this long.}

steps:
  - {type: program, name: refresh, program: refresh, pause: $pause, timeout: $time_limit}
