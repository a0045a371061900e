"""What the families share to get about: the navigation stack, frontiers and steering. Private."""
