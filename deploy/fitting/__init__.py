"""Finding the robot's file with which the simulator moves as a log does."""
