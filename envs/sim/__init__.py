"""Bodies, walls and sensors. Nothing here knows of tasks. Private."""
