"""Agents that learn by reinforcement: trained by Stable-Baselines3, and run without it."""
