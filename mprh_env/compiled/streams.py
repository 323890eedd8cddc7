"""Random numbers without state: number `index` of a stream is a hash (SplitMix64) of the two.

So a draw never depends on what else was drawn, in which order, or on which thread.
"""

import numpy as np

from mprh_env.compiled.kernels import entry, kernel

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_FIRST_FACTOR = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_FACTOR = np.uint64(0x94D049BB133111EB)
SEED_LIMIT = 2**63


@kernel
def substream(stream: int, index: int) -> int:
    """63 random bits, which can also name a stream of their own."""
    bits = np.uint64(stream) + (np.uint64(index) + np.uint64(1)) * _INCREMENT
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_FACTOR
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_FACTOR
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@kernel
def uniform(stream: int, index: int) -> float:
    """Uniform strictly between 0 and 1."""
    return ((substream(stream, index) >> 11) + 0.5) * 2.0**-52


@kernel
def pick(stream: int, index: int, count: int) -> int:
    """One of 0 to `count` - 1."""
    return substream(stream, index) % count


python_substream = entry(substream)
