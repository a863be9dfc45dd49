"""Data and a config in, a Tagger out. Start at `train.py`, which shows the order of the stages."""
