"""Scorers, which are pure functions from features to label scores; the Model and its files."""
