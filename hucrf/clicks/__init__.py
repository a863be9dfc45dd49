"""Weak labels from a catalog and a click log (Kim et al. 2015, section 3)."""
