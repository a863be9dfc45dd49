"""Many runs from one config: a grid or a random search."""

from hucrf.sweeps.running import run
from hucrf.sweeps.trials import get_config

__all__ = ["get_config", "run"]
