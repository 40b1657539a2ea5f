"""Modbus RTU, and what the supplies that speak it have in common."""
