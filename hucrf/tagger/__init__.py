"""A trained model: tagging with it, and its files."""

from hucrf.tagger.tagger import Tagger

__all__ = ["Tagger"]
