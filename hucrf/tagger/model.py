"""Pickles from release 0.1.0 look for `Model` here."""

from hucrf.models.model import Model

__all__ = ["Model"]
