"""What a learner's network is given: features that it builds from its own observations."""
