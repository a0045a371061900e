"""The agents. Private, except for what the manual names."""
