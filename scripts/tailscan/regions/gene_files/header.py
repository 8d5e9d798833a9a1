"""What the names in a gene table's header mean."""

import re
from dataclasses import dataclass
from pathlib import Path

from tailscan.errors import UserError
from tailscan.genome.assemblies import build_named_in
from tailscan.regions.gene_files.rows import Row

# Best first, in lower case and without punctuation. A gene's bounds come before a transcript's.
_NAMES = {
    "chrom": "chromosomescaffoldname chromosomename seqnames chrom chr chromosome seqname seqid "
    "genechr genechrom genechromosome chromname chrname contig scaffold",
    "start": "genestart startposition genomicstart start chromstart startpos posstart bpstart "
    "chrstart geneseqstart seqregionstart startpositiononthegenomicaccession begin from txstart "
    "transcriptstart",
    "end": "geneend genestop endposition stopposition genomicend end stop chromend endpos stoppos "
    "posend bpend chrend chrstop geneseqend seqregionend endpositiononthegenomicaccession to txend "
    "transcriptend",
    "strand": "strand genestrand seqstrand seqregionstrand orientation",
    "symbol": "symbol genesymbol genename externalgenename associatedgenename hgncsymbol "
    "approvedsymbol hgnc hugo name2 gene genes name",
    "gene_id": "genestableid ensemblgeneid geneid ensemblid ensembl ensg ensgene entrezgeneid "
    "entrezgene entrezid entrez ncbigeneid ncbigeneformerlyentrezgeneid genestableidversion "
    "ensemblgeneidversion hgncid id gene",
    "gene_type": "genetype genebiotype biotype typeofgene locusgroup type",
    "feature": "feature type",
}
_ROLES = {role: names.split() for role, names in _NAMES.items()}
_PLACE = ("chrom", "start", "end")
_UCSC_STARTS = ("chromstart", "txstart")
_ONE_BASED_NAMES = re.compile(r"seqnames|chromosome.?(scaffold.)?name|start.*\(bp\)|1.?based", re.I)
_BUILD_LABEL = re.compile(r"(?<![a-z0-9])(grch_?|hg|b|build_?|ncbi_?)\d\d(?![a-z0-9])")
_UNITS = re.compile(r"[(._ ]bp[).]?$|[01].?based")


def _plain(name: str) -> str:
    """genestart for 'Gene start (bp)' and 'Gene.start..bp.'; txstart for hg19.refGene.txStart."""
    name = name.lstrip("#")
    if qualified := re.fullmatch(r"(?:[a-z]+[A-Za-z]*\d+\.)(?:\w+\.)(\w+)", name):
        name = qualified[1]
    return re.sub(r"[^a-z0-9]", "", _UNITS.sub("", _BUILD_LABEL.sub("", name.lower())))


def is_header(fields: list[str]) -> bool:
    names = {_plain(field[:100]) for field in fields}
    return all(names.intersection(_ROLES[role]) for role in _PLACE)


@dataclass
class Header:
    """`zero_based` is None where the names leave it open. `build` is the label they bear."""

    names: list[str]
    columns: dict[str, int]
    zero_based: bool | None
    has_bed_order: bool
    build: str | None


def read_header(path: Path, row: Row, build: str) -> Header:
    names = [name[:100] for name in row.fields]
    plain, labels = [_plain(name) for name in names], [build_named_in(name) for name in names]
    columns = {}
    for role, known in _ROLES.items():
        # Of start_hg19 and start_hg38, the one of the run's build.
        ranked = sorted(
            ((labels[i] not in (None, build), labels[i] != build, known.index(name)), i)
            for i, name in enumerate(plain)
            if name in known
        )
        if role in _PLACE and len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
            raise UserError(
                f"{path}, line {row.number}: both {names[ranked[0][1]]!r} and "
                f"{names[ranked[1][1]]!r} could be the {role} column. Rename or remove one"
            )
        if ranked:
            columns[role] = ranked[0][1]
    chrom, start, end = (columns[role] for role in _PLACE)
    zero_based = None
    if plain[start] in _UCSC_STARTS or re.search(r"0.?based", names[start], re.I):
        zero_based = True
    elif _ONE_BASED_NAMES.search(names[chrom]) or _ONE_BASED_NAMES.search(names[start]):
        zero_based = False
    return Header(names, columns, zero_based, (chrom, start, end) == (0, 1, 2), labels[start])
