"""Instruments by role, a folder for each family, and the models that stand in for a battery."""
