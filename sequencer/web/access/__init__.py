"""Who may see the bench, and who may drive it."""
