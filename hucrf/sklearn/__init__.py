"""sklearn-crfsuite's interface: `import hucrf.sklearn as sklearn_crfsuite`."""

from hucrf.errors import missing_extra

try:
    import sklearn  # noqa: F401
except ImportError:
    raise missing_extra("hucrf.sklearn", "sklearn") from None

from hucrf.sklearn import metrics, scorers
from hucrf.sklearn.estimator import CRF

__all__ = ["CRF", "metrics", "scorers"]
