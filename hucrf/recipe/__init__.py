"""A config and data in, a Tagger out."""
