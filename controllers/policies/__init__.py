"""Trained networks and their features, run without torch. Private."""
