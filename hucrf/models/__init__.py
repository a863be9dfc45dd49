"""Scorers: pure functions from features to label scores."""
