"""What a test of one variant at a time finds, to set beside what the scan finds."""

import numpy as np
import pyarrow as pa

from tailscan.genome.assemblies import MAX_POSITION
from tailscan.results.loci import Locus
from tailscan.results.model import Results
from tailscan.stats.evidence import Array
from tailscan.storage.tables import as_numpy
from tailscan.sumstats.variants import Variants

_ENDS = ("start", "end")


def significant_variants(variants: Variants, line: float) -> pa.Table:
    """The chrom and pos of those above a -log10 p, in genome order."""
    positions, numbers, first = [], [], 0
    starts = np.array(list(variants.first_row.values()))
    for batch in variants.table.select(["pos", "neglog10p"]).to_batches():
        rows = np.flatnonzero(batch["neglog10p"].to_numpy() > line)
        positions.append(batch["pos"].to_numpy()[rows])
        numbers.append(starts.searchsorted(first + rows, "right") - 1)
        first += len(batch)
    chroms = pa.DictionaryArray.from_arrays(np.concatenate(numbers), list(variants.counts))
    return pa.table({"chrom": chroms, "pos": np.concatenate(positions)})


def _places(results: Results, variants: pa.Table) -> Array:
    """On one axis with the regions. Those of a chromosome with no region come before all."""
    if not len(variants):
        return np.zeros(0, int)
    known = {chrom: number for number, chrom in enumerate(results.chromosome_rows)}
    chroms = variants["chrom"].combine_chunks()
    numbers = np.array([known.get(chrom, -1) for chrom in chroms.dictionary.to_pylist()])
    return (numbers[as_numpy(pa.chunked_array([chroms.indices]))] << 32) + as_numpy(variants["pos"])


def count_outside(results: Results, method: str, threshold: str) -> int | None:
    """The significant variants in no significant region. None for a group."""
    if results.significant_variants is None:
        return None
    places = _places(results, results.significant_variants)
    rows = np.flatnonzero(results.significant(method, threshold))
    if not len(rows):
        return len(places)
    start, end = ((results.chromosome_number[rows] << 32) + results[c][rows] for c in _ENDS)
    before = start.searchsorted(places, "right") - 1
    return int(((before < 0) | (np.maximum.accumulate(end)[before] < places)).sum())


def count_near(results: Results, loci: list[Locus]) -> list[int]:
    """The significant variants within loci.distance of each locus, whatever region they are in."""
    if results.significant_variants is None or not loci:
        return [0] * len(loci)
    places = np.sort(_places(results, results.significant_variants))
    offsets = results.chromosome_number[[locus.lead for locus in loci]] << 32
    reach = min(results.settings.loci.distance, MAX_POSITION)
    low = offsets + [max(0, locus.start - reach) for locus in loci]
    high = offsets + [locus.end + reach for locus in loci]
    return (places.searchsorted(high, "right") - places.searchsorted(low)).tolist()
