"""What the loads with 26-byte frames share. Their commands, units and replies all differ."""
