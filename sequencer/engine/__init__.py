"""The tick: end conditions, limits, charge and energy. No I/O, threads or clock."""
