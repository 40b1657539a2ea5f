"""The bench in a browser, and live data for other programs."""
