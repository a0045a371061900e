"""Agents in a control loop of your own, in SI units and with no simulator."""
