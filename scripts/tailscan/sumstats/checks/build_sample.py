"""A bounded sample of one chromosome's positions and rsIDs, whatever the order of its rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailscan.genome.hapmap3 import Integers

SAMPLE_POSITIONS = 5_000
ALL_KEYS = 2**32 - 1


def sampling_keys(positions: Integers) -> NDArray[np.uint32]:
    """Knuth's multiplicative hash, which gives each position a key of its own."""
    return positions.astype(np.uint32) * np.uint32(2654435761)


def distinct(values: NDArray[Any]) -> NDArray[Any]:
    """As np.unique, which hashes and is several times slower."""
    values = np.sort(values)
    return values[np.append(True, values[1:] != values[:-1])] if len(values) else values


def limit_for(keys: NDArray[np.uint32]) -> int:
    """The largest key limit that leaves no more than SAMPLE_POSITIONS positions.

    More rows can only lower it, so a limit set by some of the rows loses none of the final sample.
    """
    if len(keys) <= SAMPLE_POSITIONS:
        return ALL_KEYS
    # Keys are spread evenly, so it is nearly always enough to sort those below this guess.
    guess = min(ALL_KEYS, 3 * SAMPLE_POSITIONS * int(keys.max()) // (2 * len(keys)))
    if len(unique := distinct(keys[keys <= guess])) <= SAMPLE_POSITIONS:
        unique = distinct(keys)
    return int(unique[SAMPLE_POSITIONS - 1]) if len(unique) > SAMPLE_POSITIONS else ALL_KEYS


class PlaceSample:
    """The distinct pairs of position and rs number at the positions with the smallest keys."""

    def __init__(self) -> None:
        self.limit = ALL_KEYS
        self._pairs: list[NDArray[np.int64]] = []
        self._room = 2 * SAMPLE_POSITIONS

    def add(self, positions: Integers, numbers: Integers, limit: int) -> None:
        self.limit = min(self.limit, limit)
        self._pairs.append(positions.astype(np.int64) << 32 | numbers)
        self._room -= len(positions)
        if self._room < 0:
            self.contents()

    def contents(self) -> tuple[Integers, Integers]:
        """Positions, in order, and their rs numbers."""
        pairs = np.concatenate(self._pairs)
        keys = sampling_keys((pairs >> 32).astype(np.int32))
        self.limit = min(self.limit, limit_for(keys))
        kept = distinct(pairs[keys <= self.limit])
        self._pairs, self._room = [kept], max(len(kept), SAMPLE_POSITIONS)
        return (kept >> 32).astype(np.int32), kept.astype(np.int32)
