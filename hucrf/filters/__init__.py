"""The names by which stored pickles find their classes. The code is in `hucrf.query`."""
