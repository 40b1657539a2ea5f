"""From YAML to a frozen, checked plan."""
