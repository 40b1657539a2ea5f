"""Which modules to keep, and where each goes in a pack. `result.match_modules` does no I/O."""
