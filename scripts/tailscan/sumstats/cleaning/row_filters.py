"""Judging one block's rows: which to keep, and why each of the others is dropped."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailscan.genome.assemblies import MAX_POSITION, Genome, build_of_accession, chromosome_lengths
from tailscan.sumstats.checks.row_sample import RowSample
from tailscan.sumstats.cleaning.p_origin import BOUNDED, RECOVERED
from tailscan.sumstats.cleaning.p_values import Columns, evidence_sources, read_p_values
from tailscan.sumstats.cleaning.positions import Chromosomes, read_chromosomes
from tailscan.sumstats.cleaning.scratch_rows import DROPPED_COLUMNS, Store
from tailscan.sumstats.reading.cells import Block
from tailscan.sumstats.reading.layouts import knowledge
from tailscan.sumstats.reading.numbers import Floats, Mask, as_mask, to_counts, to_floats
from tailscan.sumstats.reading.source import ALLELES, Source
from tailscan.sumstats.settings import QcSettings

HUMAN_BUILDS = ("GRCh37", "GRCh38", "NCBI36")


@dataclass
class Tally:
    """Counts that add up across blocks, whatever the order of rows."""

    rows: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    # Rows past the end of a chromosome of each build, among those that fit some build.
    overruns: Counter[str] = field(default_factory=Counter)
    accession_builds: set[str] = field(default_factory=set)
    exponent_positions: int = 0
    strongest: float = 0.0

    def add(self, other: "Tally") -> None:
        self.rows += other.rows
        self.dropped += other.dropped
        self.overruns += other.overruns
        self.accession_builds |= other.accession_builds
        self.exponent_positions += other.exponent_positions
        self.strongest = max(self.strongest, other.strongest)


class _Verdicts:
    """The first reason given for a row is the one that counts."""

    def __init__(self, rows: int) -> None:
        self.codes = np.zeros(rows, dtype=np.int8)
        self.reasons = [""]

    def drop(self, reason: str, rows: Mask) -> None:
        if rows.any():
            self.codes[rows & (self.codes == 0)] = len(self.reasons)
            self.reasons.append(reason)


def _past_the_end(chromosomes: Chromosomes, positions: Floats, build: str) -> Mask:
    lengths = chromosome_lengths(build)
    limits = [lengths.get(name, MAX_POSITION) for name in chromosomes.names]
    return positions > np.array([*limits, np.inf])[chromosomes.codes]


def _judge_place(
    columns: Columns, source: Source, genome: Genome, verdicts: _Verdicts, tally: Tally
) -> tuple[Chromosomes, Floats]:
    positions = to_counts(columns["pos"], source.decimal_comma)
    if source.metadata.zero_based and source.position_from != "positions file":
        positions += 1
    code_25 = source.layout.facts.get("code_25")
    chromosomes = read_chromosomes(columns["chrom"], positions, genome, code_25)
    for role in ("chrom", "pos"):
        if columns[role].null_count:
            by_id = source.position_from == "positions file"
            reason = "id_not_placed" if by_id else "missing_position"
            verdicts.drop(reason, as_mask(columns[role].is_null()))
    if source.position_from == "columns" and np.isnan(positions).any():
        verdicts.drop("repeated_header", as_mask(pc.equal(columns["pos"], source.columns["pos"])))
    verdicts.drop("unknown_chromosome", chromosomes.codes < 0)
    whole = (positions >= 1) & (positions <= MAX_POSITION) & (positions == np.floor(positions))
    verdicts.drop("bad_position", ~whole)
    if genome.is_human:
        placed = verdicts.codes == 0
        past = {build: _past_the_end(chromosomes, positions, build) for build in HUMAN_BUILDS}
        telling = placed & ~np.logical_and.reduce(list(past.values()))
        if "MT" in chromosomes.names:
            telling &= chromosomes.codes != chromosomes.names.index("MT")
        tally.overruns.update({build: int((rows & telling).sum()) for build, rows in past.items()})
        verdicts.drop("position_past_chromosome_end", past[genome.build])
        tally.accession_builds = set(filter(None, map(build_of_accession, chromosomes.spellings)))
    if b"e" in (digits := columns["pos"].buffers()[2].to_pybytes().lower()):
        tally.exponent_positions = digits.count(b"e+")
    return chromosomes, positions


def _apply_filters(
    columns: Columns, source: Source, options: QcSettings, verdicts: _Verdicts
) -> Floats | None:
    """Drop by MAF, INFO, N and weight. Returns the column that weights are made from, if any."""
    values: dict[str, Floats] = {}
    if "eaf" in options.needed_roles:
        frequency = to_floats(columns["eaf"])
        # Rounding keeps 1 - 0.99 from falling short of 0.01.
        values["maf"] = np.minimum(frequency, (1 - frequency).round(14))
        values["maf"][values["maf"] < 0] = np.nan
    if options.min_info:
        values["info"] = to_floats(columns["info"])
    if options.min_n:
        values["n"] = to_counts(columns["n"], source.decimal_comma)
    for name, least in (("maf", options.min_maf), ("info", options.min_info), ("n", options.min_n)):
        if name in values:
            verdicts.drop(f"missing_{name}", np.isnan(values[name]))
            verdicts.drop(f"low_{name}", values[name] < least)
    if not (options.weight_column or options.keep_maf):
        return None
    weight = values["maf"] if options.keep_maf else to_floats(columns["weight"])
    verdicts.drop("zero_weight", weight == 0)
    verdicts.drop("bad_weight", ~((weight > 0) & np.isfinite(weight)))
    return weight


def _identity(columns: Columns, source: Source, rows: int) -> tuple[pa.Array, pa.Array, pa.Array]:
    """The two alleles, and what else tells apart variants at one position where they are absent."""
    nothing = pa.nulls(rows, pa.string())
    first, second = (columns.get(f"id_{role}", columns.get(role, nothing)) for role in ALLELES)
    rest = columns.get("tested_allele", nothing)
    if not source.layout.has(*ALLELES):
        numbers = ("beta", "odds_ratio", "se", "z", "chisq", "eaf", "info", "n")
        parts = [columns[role] for role in numbers if role in columns]
        rest = pc.binary_join_element_wise(*parts, "", "|", null_handling="replace")
        rest = rest if parts else nothing
    return first, second, rest


def screen_block(
    source: Source, block: Block, options: QcSettings, store: Store, sample: RowSample
) -> Tally:
    """Send each row of a block to the store, as a variant or as a dropped row."""
    genome = Genome(options.build)
    columns, malformed = source.read(block)
    rows = len(columns["pos"])
    tally = Tally(rows + len(malformed), Counter(wrong_number_of_columns=len(malformed)))
    if malformed:
        cells = {"reason": "wrong_number_of_columns"}
        text = {name: [cells.get(name)] * len(malformed) for name in DROPPED_COLUMNS}
        text["value"] = [line[:200] for line in malformed]
        batch = pa.record_batch({name: pa.array(v, pa.string()) for name, v in text.items()})
        store.add_dropped(batch, np.full(len(malformed), -1), [])
    if not rows:
        return tally
    verdicts = _Verdicts(rows)
    if "test" in columns:
        wanted = [options.test.upper()] if options.test else knowledge()["additive_tests"]
        verdicts.drop(
            "other_test", ~as_mask(pc.is_in(pc.ascii_upper(columns["test"]), pa.array(wanted)))
        )
    with np.errstate(all="ignore"):
        chromosomes, positions = _judge_place(columns, source, genome, verdicts, tally)
        p = read_p_values(columns, source.layout)
        verdicts.drop("unreadable_p", p.unreadable)
        verdicts.drop("missing_p", np.isnan(p.neglog10p))
        verdicts.drop("p_out_of_range", p.neglog10p < 0)
        valid = verdicts.codes == 0
        for chrom, start, end in map(genome.interval, options.exclude):
            if chrom in chromosomes.names:
                here = chromosomes.codes == chromosomes.names.index(chrom)
                verdicts.drop("excluded_region", here & (positions >= start) & (positions <= end))
        weight = _apply_filters(columns, source, options, verdicts)
    whole_positions = np.where(valid, positions, 0).astype(np.int32)
    as_written = valid & ~p.recovered & ~p.bounded & np.isfinite(p.neglog10p)
    tally.strongest = float(p.neglog10p.max(where=as_written, initial=0))
    sample.offer(columns, source.layout, whole_positions, p.neglog10p, as_written)

    ids = columns.get("id", pa.nulls(rows, pa.string()))
    first, second, rest = _identity(columns, source, rows)
    variants = {
        "pos": whole_positions,
        "neglog10p": p.neglog10p,
        "mark": (p.recovered * RECOVERED + p.bounded * BOUNDED).astype(np.int8),
        "id": ids,
        "effect_allele": first,
        "other_allele": second,
        "rest": rest,
        **({} if weight is None else {"weight": weight}),
    }
    kept = verdicts.codes == 0
    store.add_variants(pa.record_batch(variants), chromosomes.codes, chromosomes.names, kept)
    if not kept.all():
        lost = np.flatnonzero(~kept)
        counts = np.bincount(verdicts.codes[lost], minlength=len(verdicts.reasons))
        for name, count in zip(verdicts.reasons, counts.tolist(), strict=True):
            tally.dropped[name] += count
        value = columns[evidence_sources(source.layout)[0][0]]
        written = (columns["chrom"], columns["pos"], ids, first, second, value)
        reason = pa.array(verdicts.reasons).take(verdicts.codes[lost])
        batch = pa.record_batch([reason, *(c.take(lost) for c in written)], names=DROPPED_COLUMNS)
        store.add_dropped(batch, chromosomes.codes[lost], chromosomes.names)
    return tally
