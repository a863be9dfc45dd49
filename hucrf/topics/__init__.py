"""Markov Topic Regression, with HMTM, w-LDA and LDA as its special cases. Topics are tags."""

from hucrf.config.settings import SAMPLERS
from hucrf.config.settings import TOPIC_MODELS as MODELS
from hucrf.topics.corpus import Corpus
from hucrf.topics.fitting import fit
from hucrf.topics.posterior import Progress, Topics
from hucrf.topics.settings import Settings

__all__ = ["MODELS", "SAMPLERS", "Corpus", "Progress", "Settings", "Topics", "fit"]
