"""Gymnasium environments and classical baselines for behaviour-based robots."""
