"""What the families share to get about: maps, plans, tracking and steering. Private."""
