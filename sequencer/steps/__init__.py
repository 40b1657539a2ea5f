"""One file for each type of step: its settings, its state table and its result."""
