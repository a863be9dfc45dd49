"""Markov Topic Regression (MTR), with HMTM, w-LDA and LDA as its special cases.

Equation numbers refer to Celikyilmaz et al. (2013), section 3.
`docs/concepts/celikyilmaz-2013.md` lists where the code departs from it. Each topic is a tag. At
every word, a binary switch decides whether to keep the previous word's tag or to draw a new one.

In shapes, V is the vocabulary size, K the number of tags, T the number of tokens, N the number of
utterances, and R the number of packed rows, each of length L.
"""

from hucrf.config.settings import SAMPLERS
from hucrf.config.settings import TOPIC_MODELS as MODELS
from hucrf.topics.corpus import Corpus
from hucrf.topics.fitting import fit
from hucrf.topics.posterior import Progress, Topics
from hucrf.topics.settings import Settings

__all__ = ["MODELS", "SAMPLERS", "Corpus", "Progress", "Settings", "Topics", "fit"]
