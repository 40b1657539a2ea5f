"""An example plug-in. docs/extending.md walks through it."""
