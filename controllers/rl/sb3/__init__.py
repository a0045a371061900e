"""Loading models that others have trained with Stable-Baselines3."""
