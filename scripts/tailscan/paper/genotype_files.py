"""Which files `--genotypes` names, and their build. Light enough to run while planning."""

import importlib.util
import os
import re
from pathlib import Path

from tailscan.errors import UserError
from tailscan.genome.assemblies import (
    BUNDLED_BUILDS,
    Genome,
    build_named_in,
    canonical_build,
)

_PLINK_ENDINGS = (".bed", ".bim", ".fam")


def is_vcf(source: str) -> bool:
    """A PLINK file set is named by a prefix, and anything else is taken for a VCF."""
    return os.path.isfile(source) and not os.path.isfile(f"{source}.bed")


def files_of(source: str) -> list[str]:
    return [source] if is_vcf(source) else [source + ending for ending in _PLINK_ENDINGS]


def find_source(path: Path) -> str:
    """The absolute path of a VCF, or the prefix of a complete PLINK file set."""
    source = os.path.abspath(path.with_suffix("") if path.suffix in _PLINK_ENDINGS else path)
    missing = [file for file in files_of(source) if not os.path.isfile(file)]
    if missing:
        raise UserError(
            f"{path if len(missing) == len(_PLINK_ENDINGS) else missing[0]} does not exist as a "
            "file. Give --genotypes a VCF, or the prefix of PLINK 1 .bed, .bim and .fam files"
        )
    if not is_vcf(source) and not importlib.util.find_spec("bed_reader"):
        raise UserError("reading PLINK files needs the 'ld' extra. In a clone: pip install '.[ld]'")
    return source


def _builds_in_header(path: str) -> tuple[str | None, str | None]:
    """The build that a VCF's contig lengths prove, and the one that its header names."""
    from tailscan.storage.text_input import read_lines

    proved, named, line = None, None, ""
    for _, line in read_lines(Path(path)):
        if not line.startswith("##"):
            break
        if line.startswith(("##reference", "##contig", "##assembly")):
            named = named or build_named_in(line)
        if contig := re.match(r"##contig=<ID=([^,>]+).*\blength=(\d+)", line):
            for genome in map(Genome, BUNDLED_BUILDS):
                chrom = genome.chromosome(contig[1]) or ""
                if chrom != "MT" and genome.lengths.get(chrom) == int(contig[2]):
                    proved = genome.build
    if not line.startswith("#CHROM") or len(line.split("\t")) < 11:
        raise UserError(
            f"{path}: this is not a VCF of genotypes, whose #CHROM line names two or more "
            "samples. Give --genotypes such a VCF, or the prefix of PLINK 1 files"
        )
    return proved, named


def find_build(source: str, given: str | None) -> str:
    proved, named = _builds_in_header(source) if is_vcf(source) else (None, None)
    build = canonical_build(given or proved or named)
    if build not in BUNDLED_BUILDS:
        raise UserError("--genotypes needs --build GRCh37 or GRCh38, to place the genes")
    if proved and proved != build:
        raise UserError(
            f"{source}: its contig lengths are those of {proved}, not {build}. Leave out --build"
        )
    return build
