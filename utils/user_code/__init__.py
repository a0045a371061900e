"""Running exactly the code that a user named, in this process or another. Private."""
