"""What a launch prints."""

import logging

from absl import flags


def keep_to_hucrf() -> None:
    """absl shows every library's notes, and Orbax writes dozens for each checkpoint.

    A `--verbosity` on the command line brings them back.
    """
    if not flags.FLAGS["verbosity"].present:
        logging.getLogger().setLevel(logging.WARNING)
        logging.getLogger("absl").setLevel(logging.WARNING)
        logging.getLogger("hucrf").setLevel(logging.INFO)
