"""Asking the data which build they are on.

    evidence = BuildEvidence()
    evidence.add(path.name, chromosomes.codes, chromosomes.names, positions, ids)  # each block
    verdict = evidence.verdict()  # see BuildVerdict

The verdict does not depend on the order of rows, on block boundaries or on repeated rows.
"""

import threading
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tailscan.genome.assemblies import MAX_POSITION
from tailscan.genome.hapmap3 import AUTOSOMES, RsidIndex, rs_numbers, snps_on
from tailscan.sumstats.checks.build_counts import count_positions, count_rsids
from tailscan.sumstats.checks.build_decision import BuildVerdict, Part, decide
from tailscan.sumstats.checks.build_sample import ALL_KEYS, PlaceSample, limit_for, sampling_keys

__all__ = ["BuildEvidence", "BuildVerdict"]


class BuildEvidence:
    """Collects a study's places. Threads may share one. Use it for human data only."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._samples: dict[Part, PlaceSample] = defaultdict(PlaceSample)

    def add(
        self,
        file: str,
        codes: NDArray[np.integer],
        names: Sequence[str],
        positions: NDArray[Any],
        ids: pa.Array | None = None,
    ) -> None:
        """Take in one block of rows.

        file: how messages should name the file; different files need different names.
        codes, names: row i is on chromosome names[codes[i]], or on none if codes[i] is -1. Names
            are standard ones ("1", "X"); all but the autosomes are ignored.
        positions: integers or floats. NaN and values below 1 are ignored. Include rows that are
            past the end of a chromosome of the presumed build, and rows that filters drop.
        ids: the variants' IDs as a string array, rsIDs or not, if the file has any.
        """
        with self._lock:
            known = [self._samples.get((file, name)) for name in names]
            limits = [sample.limit if sample else ALL_KEYS for sample in known]
        with np.errstate(invalid="ignore"):
            keys = sampling_keys(whole := positions.astype(np.int32, copy=False))
        rows = np.flatnonzero(keys <= np.array([*limits, 0], np.uint32).take(codes))
        rows = rows[(positions[rows] >= 1) & (positions[rows] <= MAX_POSITION)]
        chosen = {}
        their_codes = codes[rows]
        for code, name in enumerate(names):
            if name in AUTOSOMES and len(here := rows[their_codes == code]):
                limit = limit_for(their_keys := keys[here])
                chosen[name] = here[their_keys <= limit], limit
        if not chosen:
            return
        rows = np.concatenate([here for here, _ in chosen.values()])
        numbers = np.zeros(len(positions), np.int32)
        if ids is not None:
            indices = pa.Array.from_buffers(pa.int64(), len(rows), [None, pa.py_buffer(rows)])
            numbers[rows] = rs_numbers(ids.take(indices))
        with self._lock:
            for name, (here, limit) in chosen.items():
                self._samples[file, name].add(whole[here], numbers[here], limit)

    def verdict(self) -> BuildVerdict:
        """The verdict on all rows added so far. It may be asked for again after more."""
        with self._lock:
            samples = {part: sample.contents() for part, sample in self._samples.items()}
        snps = cache(snps_on)
        counts = {part: count_positions(snps(part[1]), at) for part, (at, _) in samples.items()}
        if named := [numbers for _, numbers in samples.values() if numbers.any()]:
            index = RsidIndex(snps, np.concatenate(named))
            for (file, chrom), (positions, numbers) in samples.items():
                counts[file, chrom] += count_rsids(chrom, positions, numbers, index)
        return decide(counts)
