"""Tagging with a trained model."""

from hucrf.tagger.tagger import Tagger

__all__ = ["Tagger"]
