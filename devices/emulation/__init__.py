"""Emulated instruments around a model, on virtual time or behind a real port."""
