"""What both commands share in a terminal."""
