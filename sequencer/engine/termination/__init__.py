"""Rules that tell from the shape of a curve that a battery is full or collapsing."""
