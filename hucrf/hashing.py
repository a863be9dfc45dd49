"""The integer hash behind dropout and the topic samplers. It takes NumPy or JAX arrays."""

from typing import Any

import numpy as np

GOLDEN_RATIO = 0x9E3779B9  # as a fraction of 2 ** 32; its multiples lie far apart


def mix_high_bits(bits: Any) -> Any:
    """Hash uint32 values so that the high bits look random, which suits a test against a limit."""
    bits = (bits ^ (bits >> 16)) * np.uint32(0x85EBCA6B)
    return (bits ^ (bits >> 13)) * np.uint32(0xC2B2AE35)


def mix(bits: Any) -> Any:
    """Hash uint32 values so that all bits look random. This is MurmurHash3's finaliser."""
    bits = mix_high_bits(bits)
    return bits ^ (bits >> 16)
