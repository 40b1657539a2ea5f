"""What feeds the engine: instruments, a model or a log."""
