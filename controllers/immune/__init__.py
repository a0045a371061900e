"""Idiotypic immune networks that choose among behaviours, and the agents they are set against."""
