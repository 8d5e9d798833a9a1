"""QC from end to end: files in, per-chromosome variants and a report out."""

import os
import tempfile
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from tailscan.errors import UserError
from tailscan.storage.files import atomic, check_checksum, write_json
from tailscan.sumstats.checks import findings as checks
from tailscan.sumstats.checks.p_distribution import Distribution
from tailscan.sumstats.checks.row_sample import RowSample
from tailscan.sumstats.cleaning.p_origin import BOUNDED, FLOORED, RECOVERED
from tailscan.sumstats.cleaning.positions import PositionLookup
from tailscan.sumstats.cleaning.row_filters import Tally, screen_block
from tailscan.sumstats.cleaning.scratch_rows import DROPPED_COLUMNS, Store
from tailscan.sumstats.cleaning.sorted_variants import compress, finish_chromosome
from tailscan.sumstats.reading.cells import data_blocks
from tailscan.sumstats.reading.metadata import build_in_preamble
from tailscan.sumstats.reading.source import Source
from tailscan.sumstats.settings import QcSettings
from tailscan.sumstats.variants import VariantWriter

T = TypeVar("T")


@dataclass
class QcResult:
    report: dict[str, Any]
    reasons_to_stop: list[str]


def _in_parallel(tasks: Iterable[Callable[[], T]], threads: int, ahead: int) -> Iterator[T]:
    """Results in order, with a bounded number of tasks in memory."""
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[T]] = deque()
        for task in tasks:
            pending.append(pool.submit(task))
            if len(pending) >= threads + ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _open_sources(paths: list[Path], options: QcSettings, positions: Path | None) -> list[Source]:
    lookup = PositionLookup(positions, options.build) if positions else None
    if lookup and (stated := build_in_preamble(lookup.preamble)) not in (None, options.build):
        raise UserError(
            f"{positions}: its header says {stated}, but the build is set to {options.build}. "
            "Use a positions file of the same build"
        )
    sources = [Source(path, options, lookup) for path in paths]

    def meaning(source: Source) -> dict[str, str]:
        return {role: name.lower() for role, name in source.columns.items()}

    for source in sources[1:]:
        if differing := sorted(meaning(source).items() ^ meaning(sources[0]).items()):
            raise UserError(
                f"{source.path}: its columns differ from those of {paths[0].name} "
                f"({', '.join(name for _, name in differing)}). The files of one study must match"
            )
    return sources


def run_qc(
    paths: list[Path],
    options: QcSettings,
    folder: Path | None = None,
    positions: Path | None = None,
    threads: int = 2,
) -> QcResult:
    """Check the files. With a folder, also write each chromosome's variants and dropped rows."""
    sources = _open_sources(paths, options, positions)
    tally, sample, distribution = Tally(), RowSample(), Distribution()
    marks: Counter[int] = Counter()
    per_chromosome = {}
    dropped_path = folder / "dropped.tsv.gz" if folder else Path(os.devnull)
    with closing(Store(folder or Path(tempfile.gettempdir()))) as store:
        screening = (
            partial(screen_block, source, block, options, store, sample)
            for source in sources
            for block in data_blocks(source.path, source.header)
        )
        for part in _in_parallel(screening, threads, ahead=2):
            tally.add(part)
        floor = checks.floor_for_zero(sample.table, tally.strongest)
        chromosomes = store.in_order()
        finishing = (partial(finish_chromosome, store, c, floor, bool(folder)) for c in chromosomes)
        with dropped_path.open("wb") as dropped_rows, closing(VariantWriter(folder)) as writer:
            dropped_rows.write(compress("\t".join(DROPPED_COLUMNS).encode() + b"\n"))
            for chrom, done in zip(chromosomes, _in_parallel(finishing, threads, 1), strict=True):
                dropped_rows.write(done.dropped_gzip)
                writer.add(done.variants)
                distribution.add(done.distribution)
                tally.dropped += done.dropped
                marks += done.marks
                if count := done.distribution.count:
                    per_chromosome[chrom] = count

    if tally.rows != distribution.count + tally.dropped.total():
        raise AssertionError("rows read do not equal rows kept plus rows dropped")
    first = sources[0]
    adjusted = {"recovered": marks[RECOVERED], "floored": marks[FLOORED], "bounded": marks[BOUNDED]}
    comparison = None
    if first.layout.effects_match_p:
        comparison = checks.compare_with_effects(sample.table, first.layout.p_role)
    findings = list(checks.build_findings(options.build, sources, tally))
    if not tally.rows:
        raise UserError(f"{paths[0]}: {checks.nothing_left(0, tally.dropped)}")
    if not distribution.count:
        findings.append(checks.Finding(checks.nothing_left(tally.rows, tally.dropped), True))
    else:
        findings += checks.top_hits_findings(distribution, options.allow_top_hits)
        findings += checks.drop_findings(tally.rows, tally.dropped)
    findings += checks.missing_file_findings(len(paths), options.build, per_chromosome)
    findings += checks.value_findings(adjusted, floor, comparison, tally)
    notes = [*first.layout.notes, *(source.metadata.note for source in sources)]
    findings += [checks.Finding(note) for note in notes if note]
    findings = list(dict.fromkeys(findings))
    report = {
        "build": options.build,
        "layout": first.layout.facts["name"],
        "columns": first.columns,
        "positions_from": first.position_from,
        "zero_based": first.metadata.zero_based,
        "rows_read": tally.rows,
        "rows_kept": distribution.count,
        "dropped": dict(sorted(tally.dropped.items())),
        "p_adjusted": adjusted,
        "max_neglog10p": distribution.maximum if distribution.count else None,
        "lambda_gc": round(distribution.inflation(), 3) if distribution.count else None,
        "p_against_beta_se": comparison,
        "chromosomes": per_chromosome,
        "warnings": [finding.message for finding in findings],
    }
    if folder and distribution.count:
        write_json(folder / "quantiles.json", distribution.quantiles())
    return QcResult(report, [finding.message for finding in findings if finding.stops_run])


def clean_study(
    settings: QcSettings, paths: list[Path], positions: Path | None, folder: Path, threads: int
) -> None:
    """The QC stage: stop on any finding that must stop a run, or fill a folder for `Variants`."""
    for path, checksum in zip(paths, settings.checksum, strict=False):
        check_checksum(path, checksum)
    with atomic(folder, folder=True) as partial:
        result = run_qc(paths, settings, partial, positions, threads)
        if result.reasons_to_stop:
            raise UserError(f"{paths[0]}: {' '.join(result.reasons_to_stop)}")
        write_json(partial / "qc.json", result.report)
