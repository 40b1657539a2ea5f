"""Sequencer turns bench supplies, electronic loads and chargers into a battery cycler."""
