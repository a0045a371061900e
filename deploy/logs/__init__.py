"""Reading what a real robot was told and how it moved, from a ROS bag or a CSV file."""
