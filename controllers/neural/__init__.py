"""Evolved neural networks, after Klaus 2015, and a Braitenberg vehicle to compare them with."""
