"""A run's samples in formats that other programs read. Each writer streams, so a run may be of any length."""
