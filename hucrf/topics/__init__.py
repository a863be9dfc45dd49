"""Markov Topic Regression, with HMTM, w-LDA and LDA as its special cases. Topics are tags."""

from hucrf.topics.corpus import Corpus
from hucrf.topics.fitting import fit
from hucrf.topics.posterior import Progress, Topics
from hucrf.topics.settings import MODELS, SAMPLERS, Settings

__all__ = ["MODELS", "SAMPLERS", "Corpus", "Progress", "Settings", "Topics", "fit"]
