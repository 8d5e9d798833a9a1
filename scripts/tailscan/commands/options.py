"""Options that several commands share."""

import argparse
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from tailscan.errors import UserError
from tailscan.pipeline.snakemake_options import Passed, check_passed


def add_workflow_options(parser: argparse.ArgumentParser, out: str) -> None:
    parser.add_argument("--out", metavar="DIR", help=f"results folder (default: {out})")
    parser.add_argument("--cores", "-c", metavar="N", help="cores to use (default: all)")
    parser.add_argument("--verbose", "-v", action="store_true", help="show Snakemake's own output")
    parser.set_defaults(snakemake_options=[])
    parser.epilog = "Other options go to Snakemake, such as --dry-run or --profile slurm."


def passed_on(arguments: argparse.Namespace, names: Collection[str]) -> Passed:
    """The options for Snakemake. A target must lie in one of the folders `names`."""
    cores = arguments.cores
    if cores not in (None, "all") and not (cores.isdecimal() and int(cores) > 0):
        raise UserError(f"--cores takes a positive number or 'all', not {cores!r}")
    words = arguments.snakemake_options
    passed = check_passed(words, arguments.typed, arguments.own_options, names)
    return replace(passed, words=[*words, *(["--cores", cores] if cores else [])])


def add_switch(group: Any, flag: str, purpose: str) -> None:
    """Left out, it leaves the config's value."""
    group.add_argument(flag, action="store_true", default=None, help=purpose)


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading and QC")
    group.add_argument(
        "--build", help="GRCh37 (hg19), GRCh38 (hg38), or another (default: from the data)"
    )
    add_switch(group, "--trust-build", "go on where the data contradict the build")
    group.add_argument(
        "--column", metavar="ROLE=NAME", action="append", help="name a column, such as p=P_LINREG"
    )
    group.add_argument(
        "--positions", metavar="FILE", help="hapmap3, or a .bim, .pvar or table, to place rsIDs"
    )
    group.add_argument("--min-maf", type=float, metavar="X", help="least minor allele frequency")
    group.add_argument("--min-info", type=float, metavar="X", help="least imputation quality")
    group.add_argument("--min-n", type=float, metavar="N", help="least sample size")
    group.add_argument(
        "--exclude", metavar="REGION", action="append", help="MHC or chrom:start-end"
    )
    group.add_argument(
        "--where", metavar="COLUMN=VALUE", action="append", help="keep only such rows"
    )
    group.add_argument("--test", metavar="NAME", help="the TEST to keep (default: the additive)")
    add_switch(group, "--keep-flagged", "keep rows that their source marks as unreliable")
    add_switch(group, "--allow-top-hits", "accept a file of top hits only")


def given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None and value != {}}


def _pairs(flag: str, texts: list[str] | None, form: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts or []:
        key, equals, value = text.partition("=")
        if not equals:
            raise UserError(f"{flag} takes {form}, not {text!r}")
        if flag == "--where" and pairs.get(key, value) != value:
            raise UserError(f"--where names {key} twice, and a row has one value. Run each apart")
        pairs[key] = value
    return pairs


def reading_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    named = _pairs("--column", arguments.column, "ROLE=NAME, such as p=P_LINREG")
    columns = {role: name or None for role, name in named.items()}
    keys = (
        "min_maf",
        "min_info",
        "min_n",
        "exclude",
        "allow_top_hits",
        "test",
        "keep_flagged",
        "trust_build",
    )
    where = _pairs("--where", arguments.where, "COLUMN=VALUE, such as trait=height")
    qc = given(**{key: getattr(arguments, key) for key in keys}, where=where)
    return given(build=arguments.build, positions=arguments.positions, columns=columns, qc=qc)
