"""Options that several commands share."""

import argparse
from typing import Any

from tailscan.errors import UserError


def add_workflow_options(parser: argparse.ArgumentParser, out: str) -> None:
    parser.add_argument("--out", metavar="DIR", help=f"results folder (default: {out})")
    parser.add_argument("--cores", "-c", metavar="N", help="cores to use (default: all)")
    parser.add_argument("--verbose", "-v", action="store_true", help="show Snakemake's own output")
    parser.set_defaults(snakemake_options=[])
    parser.epilog = "Other options go to Snakemake, such as --dry-run or --profile slurm."


def snakemake_options(arguments: argparse.Namespace) -> list[str]:
    cores = arguments.cores
    if cores not in (None, "all") and not (cores.isdigit() and int(cores) > 0):
        raise UserError(f"--cores takes a positive number or 'all', not {cores!r}")
    return [*arguments.snakemake_options, *(["--cores", cores] if cores else [])]


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading and QC")
    group.add_argument("--build", help="GRCh37 (hg19), GRCh38 (hg38), or another assembly")
    group.add_argument(
        "--column", metavar="ROLE=NAME", action="append", help="name a column, such as p=P_LINREG"
    )
    group.add_argument("--positions", metavar="FILE", help=".bim, .pvar or table that places rsIDs")
    group.add_argument("--min-maf", type=float, metavar="X", help="least minor allele frequency")
    group.add_argument("--min-info", type=float, metavar="X", help="least imputation quality")
    group.add_argument("--min-n", type=float, metavar="N", help="least sample size")
    group.add_argument(
        "--exclude", metavar="REGION", action="append", help="MHC or chrom:start-end"
    )
    group.add_argument(
        "--allow-top-hits", action="store_true", default=None, help="accept a file of top hits only"
    )


def given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None and value != {}}


def reading_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    columns = {}
    for text in arguments.column or []:
        role, equals, name = text.partition("=")
        if not equals:
            raise UserError(f"--column takes ROLE=NAME, such as p=P_LINREG, not {text!r}")
        columns[role] = name or None
    keys = ("min_maf", "min_info", "min_n", "exclude", "allow_top_hits")
    qc = given(**{key: getattr(arguments, key) for key in keys})
    return given(build=arguments.build, positions=arguments.positions, columns=columns, qc=qc)
