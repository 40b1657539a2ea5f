"""Runs on real instruments: port workers, channels, the control process and its guardian."""
