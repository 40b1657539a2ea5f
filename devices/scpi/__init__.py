"""What the instruments that speak in lines of text have in common."""
