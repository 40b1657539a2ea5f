"""What stands in for a battery, a solar panel or a bench source. Pure Python, with no clock and no I/O."""
