"""Reading a user's genes: BED, GTF and GFF3 through pybedtools, MAGMA gene.loc and PLINK glist."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from urllib.parse import unquote

from pybedtools import MalformedBedLineError, create_interval_from_list

from tailscan.errors import UserError
from tailscan.genome.assemblies import (
    AMBIGUOUS_CODE,
    MAX_POSITION,
    Genome,
    build_named_in,
    build_of_accession,
)
from tailscan.regions.genes import Annotation, Gene, one_copy_each
from tailscan.storage.text_input import read_lines

_GENE_FEATURES = ("gene", "pseudogene", "ncRNA_gene", "transposable_element_gene")
_ENSEMBL_VERSION = re.compile(r"^(ENS[A-Z]*G\d+)\..*")
_RELEASE_LINE = re.compile(
    r"#+!?\s*(annotation-source|description|genebuild-last-updated):?\s+(.+)"
)
_STRANDS = {"+": "+", "-": "-", "1": "+", "-1": "-"}

Row = tuple[int, list[str]]


def _rows(path: Path, comments: list[str]) -> Iterator[Row]:
    for number, line in read_lines(path):
        if line.startswith("##FASTA"):
            return
        if line.startswith(("#", "track ", "track\t", "browser ")):
            if len(comments) < 10_000:
                comments.append(line)
        elif line.count("\t") == 8:  # GTF attributes hold quotes that are not CSV's
            yield number, [field.strip() for field in line.split("\t")]
        else:
            separator = next((s for s in "\t;," if line.count(s) >= 2), None)
            fields = next(csv.reader([line], delimiter=separator)) if separator else line.split()
            if any(fields := [field.strip(' "') for field in fields]):
                yield number, fields


def _whole_numbers(fields: list[str], *columns: int) -> bool:
    return len(fields) > max(columns) and all(
        re.fullmatch(r"\d+(\.\d*)?([eE]\+?\d{1,2})?", fields[i]) and float(fields[i]).is_integer()
        for i in columns
    )


def _detect_format(path: Path, sample: list[list[str]]) -> str:
    first = sample[0]
    if len(first) >= 9 and _whole_numbers(first, 3, 4) and not _whole_numbers(first, 1, 2):
        return "gff"
    if _whole_numbers(first, 2, 3):
        # The column with fewer distinct values is the chromosome.
        excess = len({row[0] for row in sample}) - len({row[1] for row in sample if len(row) > 1})
        if (
            excess > 0
            or not _whole_numbers(first, 1)
            or first[4:5] in (["+"], ["-"]) * (excess == 0)
        ):
            return "gene.loc"
    name = path.name.lower()
    if len(first) != 4 or ".bed" in name:
        return "bed"
    has_tabs = any("\t" in line for _, line in islice(read_lines(path), 100))
    return "glist" if "glist" in name or not has_tabs else "bed"


def _integer(text: str) -> int:
    if not _whole_numbers([text], 0):
        raise ValueError(f"{text!r} is not a position")
    return int(float(text))


def _from_bed(fields: list[str]) -> Gene:
    start, end = (str(_integer(text)) for text in (fields[1], fields[2]))
    interval = create_interval_from_list([fields[0], start, end, *fields[3:6]])
    place = f"{interval.chrom}:{interval.start + 1}-{interval.end}"
    symbol = place if interval.name in ("", ".") else interval.name
    # A fifth column that is not a score or a strand is an ID, as in PheWeb's gene files.
    is_id = re.search(r"[A-Za-z]{2}", interval.score) and interval.score.upper() not in (
        "NA",
        "NAN",
    )
    strand = interval.score if interval.score in ("+", "-") else interval.strand
    gene_id = interval.score if is_id else symbol
    return Gene(interval.chrom, interval.start + 1, interval.end, strand, symbol, gene_id, "")


def _from_gff(fields: list[str]) -> Gene:
    interval = create_interval_from_list(fields)
    if interval.file_type != "gff":
        raise ValueError("expected the nine columns of GTF or GFF3")
    attributes = interval.attrs

    def first_of(*keys: str) -> str:
        return next((unquote(attributes[key]) for key in keys if attributes.get(key)), "")

    own_id = first_of("gene_id", "ID").removeprefix("gene:")
    entrez = re.search(r"GeneID:(\d+)", fields[8])
    symbol = first_of("gene_name", "gene", "Name") or own_id
    if not symbol:
        raise ValueError("the record has no gene_id, ID or Name")
    gene_type = first_of("gene_biotype", "gene_type", "biotype")
    gene_id = entrez[1] if entrez else own_id or symbol
    return Gene(
        interval.chrom,
        interval.start + 1,
        interval.end,
        interval.strand,
        symbol,
        gene_id,
        gene_type,
    )


def _from_gene_loc(fields: list[str]) -> Gene:
    strand, symbol = [*fields[4:6], "", ""][:2]
    start, end = _integer(fields[2]), _integer(fields[3])
    return Gene(fields[1], start, end, strand, symbol or fields[0], fields[0], "")


def _from_glist(fields: list[str]) -> Gene:
    return Gene(fields[0], _integer(fields[1]), _integer(fields[2]), ".", fields[3], fields[3], "")


_PARSERS = {"bed": _from_bed, "gff": _from_gff, "gene.loc": _from_gene_loc, "glist": _from_glist}


def _gene_rows(path: Path, rows: Iterable[Row]) -> list[Row]:
    """The gene records of a GFF; for a GTF that has none, the span of each gene_id's records."""
    genes: list[Row] = []
    spans: dict[tuple[str, ...], Row] = {}
    for number, fields in rows:
        if len(fields) < 9 or not (fields[3].isdigit() and fields[4].isdigit()):
            raise UserError(
                f"{path}, line {number}: expected the nine tab-separated columns of GTF or GFF3. "
                "If the file is cut off, download it again"
            )
        if fields[2] in _GENE_FEATURES:
            genes.append((number, fields))
        elif not genes and (named := re.search(r'gene_id[ =]"?([^";]+)', fields[8])):
            _, span = spans.setdefault((named[1], fields[0], fields[6]), (number, fields))
            span[3], span[4] = min(span[3], fields[3], key=int), max(span[4], fields[4], key=int)
    return genes or list(spans.values())


def _check_build(path: Path, genome: Genome, comments: list[str], names: set[str]) -> None:
    # GENCODE's lifted releases say "(GRCh38) ... mapped to GRCh37".
    mentions = (build_named_in(line.split("mapped to")[-1]) for line in comments)
    named = next(filter(None, chain(mentions, map(build_of_accession, sorted(names)))), None)
    if named and named != genome.build:
        raise UserError(
            f"{path}: the gene file is for {named}, but the build is set to {genome.build}. "
            "Use genes and summary statistics of the same build"
        )


def read_gene_file(
    path: Path, genome: Genome, file_format: str = "auto", trust_build: bool = False
) -> Annotation:
    comments: list[str] = []
    rows: Iterable[Row] = _rows(path, comments)
    sample = list(islice(rows, 500))
    skipped: Counter[str] = Counter()
    while sample and skipped["header_line"] < 10:
        if any(_whole_numbers(sample[0][1], *pair) for pair in ((1, 2), (2, 3), (3, 4))):
            break
        sample.pop(0)
        skipped["header_line"] += 1
    if not sample:
        raise UserError(f"{path}: no genes found. Give a BED, GTF, GFF3, gene.loc or glist file")
    if file_format == "auto":
        file_format = _detect_format(path, [fields for _, fields in sample])
    rows = chain(sample, rows)
    if file_format in ("gff", "gtf", "gff3"):
        file_format, rows = "gff", _gene_rows(path, rows)
    found = []
    for number, fields in rows:
        try:
            gene = _PARSERS[file_format](fields)
            if not 0 < gene.end <= MAX_POSITION or gene.start > gene.end:
                raise ValueError(f"{gene.start} to {gene.end} is not an interval")
        except (ValueError, IndexError, OverflowError, MalformedBedLineError) as error:
            reason = "too few columns" if isinstance(error, IndexError) else error
            raise UserError(
                f"{path}, line {number}: cannot read it as {file_format} ({reason}). "
                "Correct the line, or set genes_format"
            ) from None
        found.append((number, gene))
    names = {gene.chrom for _, gene in found}
    if not trust_build:
        _check_build(path, genome, comments, names)
    standard = {name: genome.chromosome(name) for name in names}
    genes = []
    for number, gene in found:
        chrom = standard[gene.chrom]
        if chrom is None:
            skipped["not_on_a_primary_chromosome"] += 1
            continue
        if genome.is_human and chrom == AMBIGUOUS_CODE:
            chrom = "MT" if gene.end <= genome.lengths["MT"] else "X"
        if gene.start > genome.lengths.get(chrom, MAX_POSITION):
            raise UserError(
                f"{path}, line {number}: {gene.symbol} starts past the end of chromosome {chrom} "
                f"in {genome.build}. Use a gene file of that build"
            )
        gene_id = _ENSEMBL_VERSION.sub(r"\1", gene.gene_id)
        strand = _STRANDS.get(gene.strand, ".")
        genes.append(gene._replace(chrom=chrom, strand=strand, gene_id=gene_id))
    if not genes:
        raise UserError(
            f"{path}: no gene lies on a chromosome of {genome.build}. "
            "For another species, set build to the name of its assembly"
        )
    release = next((m[2].strip() for c in comments if (m := _RELEASE_LINE.match(c))), "not stated")
    return one_copy_each(Annotation(genes, release, +skipped), genome)
