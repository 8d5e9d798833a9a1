"""Tables read by their header: exports from BioMart, GRanges, UCSC, NCBI and spreadsheets."""

import re
from collections.abc import Iterator

from tailscan.errors import UserError
from tailscan.genome.assemblies import Genome
from tailscan.regions.gene_files import cells
from tailscan.regions.gene_files.header import Header
from tailscan.regions.gene_files.known_genes import count_start_shifts
from tailscan.regions.gene_files.rows import SPACES, GeneText, Numbered, Row, parse_rows
from tailscan.regions.genes import Annotation, Gene

_FEATURES = {"gene", "transcript", "exon", "mRNA", "CDS"}
_LEAST_GENES_FOR_CONVENTION = 10


def _aligned(text: GeneText, header: Header, annotation: Annotation) -> Iterator[Row]:
    """Rows whose fields stand under their names, and that have a place."""
    width = len(header.names)
    # R's write.table puts row names first, and no name above them.
    row_names = all(len(fields) == width + 1 and fields[-1] for _, fields in text.sample)
    for number, fields in text.rows:
        if fields == header.names:
            annotation.skipped["header_line"] += 1
            continue
        fields = fields[1:] if row_names else fields
        # Only a separator that keeps empty cells can tell which ones a short row lacks.
        if any(fields[width:]) or (len(fields) < width and text.separator == SPACES):
            raise UserError(
                f"{text.path}, line {number}: {len(fields)} columns, where the header has {width}. "
                "Correct the line, or save the table with tabs"
            )
        place = [fields[i : i + 1] for i in (header.columns["start"], header.columns["end"])]
        if all(cell and cells.is_missing(cell[0]) for cell in place):
            annotation.skipped["no_position"] += 1
        else:
            yield Row(number, fields + [""] * (width - len(fields)))


def _start_convention(
    text: GeneText, header: Header, genes: list[Gene], genome: Genome
) -> tuple[bool, str]:
    """Whether starts are 0-based, and the grounds."""
    if header.zero_based is not None:
        return header.zero_based, "by the convention of these column names"
    if any(gene.start == 0 for gene in genes):
        return True, "since one is 0"
    same, one_less = count_start_shifts(genes, genome)
    if max(same, one_less) >= max(_LEAST_GENES_FOR_CONVENTION, 4 * min(same, one_less)):
        return one_less > same, f"since {max(same, one_less):,} genes then equal RefSeq's"
    is_bed = (
        ".bed" in text.path.name.lower()
        or [name.lower() for name in header.names[3:5]] == ["name", "score"]
        or not text.above  # a header behind '#' is tabix's way with BED
    )
    if header.has_bed_order and is_bed:
        return True, "as in BED. If they are 1-based, rename the column start_1based"
    return False, "as in most tables. If they are 0-based, rename the column chromStart"


def read_table(text: GeneText, header: Header, genome: Genome, annotation: Annotation) -> Numbered:
    rows, columns = list(_aligned(text, header, annotation)), dict(header.columns)
    features = {fields[columns["feature"]] for _, fields in rows} if "feature" in columns else set()
    if features & _FEATURES:  # a GTF that was saved as a table
        if columns.get("gene_type") == columns["feature"]:
            del columns["gene_type"]
        if "gene" in features:
            rows = [row for row in rows if row.fields[columns["feature"]].endswith("gene")]

    def parse(fields: list[str]) -> Gene:
        cell = {role: fields[index] for role, index in columns.items()}
        start, end = cells.interval(cell["start"], cell["end"])
        symbol, gene_id = (
            "" if cells.is_missing(name := cell.get(role, "")) else name
            for role in ("symbol", "gene_id")
        )
        gene_id = re.sub(r"^(\d+)\.0$", r"\1", gene_id)  # pandas, in a column with gaps
        strand = cells.strand(cell.get("strand", ""))
        return Gene(cell["chrom"], start, end, strand, symbol, gene_id, cell.get("gene_type", ""))

    found = parse_rows(text.path, rows, "a table", parse)
    zero_based, grounds = _start_convention(text, header, [gene for _, gene in found], genome)
    used = {role: header.names[i] for role, i in columns.items() if role != "feature"}
    annotation.warnings.append(
        f"{text.path.name}: read as a table ({', '.join(f'{r} = {n}' for r, n in used.items())}). "
        f"Starts were taken as {1 - zero_based}-based, {grounds}"
    )
    if not {"symbol", "gene_id"} & set(columns):
        annotation.warnings.append(
            f"{text.path.name}: no column names the genes, so each is called by its place. "
            "If one does, rename it symbol"
        )
    if unplaced := annotation.skipped["no_position"]:
        annotation.warnings.append(f"{text.path.name}: rows left out for no position: {unplaced:,}")
    return [(number, _finished(gene, zero_based)) for number, gene in found]


def _finished(gene: Gene, zero_based: bool) -> Gene:
    start = min(gene.start + zero_based, gene.end)
    symbol = gene.symbol or gene.gene_id or f"{gene.chrom}:{start}-{gene.end}"
    return gene._replace(start=start, symbol=symbol, gene_id=gene.gene_id or symbol)
