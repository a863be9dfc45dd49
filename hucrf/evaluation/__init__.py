"""Scores of predicted spans against gold ones."""

from hucrf.evaluation.scores import LabelScores, Scores, score

__all__ = ["LabelScores", "Scores", "score"]
