"""Benchmarks against peers and published figures. `python -m benchmarks --help` lists them."""
