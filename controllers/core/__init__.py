"""What every agent is, and how one is saved and run. Private."""
