"""The run store, and logs in and out of it."""
