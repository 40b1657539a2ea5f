"""Live data for other programs. Each feed only asks the control channel, and none can steer a run."""
