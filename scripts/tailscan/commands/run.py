"""tailscan run"""

import argparse
import re
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from tailscan.commands import options
from tailscan.commands.options import given
from tailscan.errors import UserError
from tailscan.locations import WORKFLOW
from tailscan.storage.addresses import is_address


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--sumstats", metavar="FILE", nargs="+", help="files or addresses of one study"
    )
    parser.add_argument(
        "--configfile", metavar="FILE", type=Path, help="a config; options override it"
    )
    parser.add_argument("--name", metavar="STUDY", help="the study's name (default: from the file)")
    options.add_workflow_options(parser, "results")
    options.add_reading_options(parser)
    group = parser.add_argument_group("analysis")
    group.add_argument("--genes", metavar="FILE", help="gene file (default: bundled RefSeq)")
    group.add_argument("--upstream", type=int, metavar="BASES", help="window before each gene")
    group.add_argument("--downstream", type=int, metavar="BASES", help="window after each gene")
    group.add_argument("--gene-types", metavar="A,B", help="such as protein_coding (default: all)")
    group.add_argument(
        "--genes-only", action="store_true", default=None, help="no intergenic regions"
    )
    group.add_argument("--methods", metavar="A,B", help="such as harmonic,box_cox:1.25,minp")
    group.add_argument("--calibration", help="exact (default), paper or tail")
    group.add_argument(
        "--fdr", type=float, metavar="Q", help="false discovery rate (default: 0.05)"
    )
    group.add_argument(
        "--gene-sets", metavar="GMT", nargs="+", action="extend", help="sets to test"
    )
    group.add_argument("--figure-formats", metavar="A,B", help="pdf or svg, besides png")
    parser.set_defaults(command=run)


def default_name(source: str) -> str:
    name = Path(urlsplit(source).path if is_address(source) else source).name
    name = re.sub(r"(\.(gz|bgz|zip|zst|bz2|xz|txt|tsv|csv|tbl|vcf))+$", "", name, flags=re.I)
    return re.sub(r"[^\w.+-]+", "_", name.replace("{chrom}", ""))[:90].strip("._+-") or "study"


def _listed(text: str | None) -> list[str] | None:
    return None if text is None else [item.strip() for item in text.split(",") if item.strip()]


def _config(arguments: argparse.Namespace) -> dict[str, Any]:
    from tailscan.pipeline.config import load_config, merged

    config = load_config(arguments.configfile) if arguments.configfile else {}
    if arguments.sumstats:
        name = arguments.name or default_name(arguments.sumstats[0])
        config["studies"] = {name: {"sumstats": arguments.sumstats}}
    elif not arguments.configfile:
        raise UserError("give --sumstats FILE --build BUILD, or --configfile FILE")
    elif arguments.name:
        raise UserError("--name goes with --sumstats; a config names its studies itself")
    flags = options.reading_settings(arguments) | given(
        genes=arguments.genes,
        methods=_listed(arguments.methods),
        calibration=arguments.calibration,
        regions=given(
            upstream=arguments.upstream,
            downstream=arguments.downstream,
            gene_types=_listed(arguments.gene_types),
            genes_only=arguments.genes_only,
        ),
        correction=given(fdr=arguments.fdr),
        enrichment=given(gene_sets=arguments.gene_sets),
        figures=given(formats=_listed(arguments.figure_formats)),
    )
    if isinstance(config.get("studies"), dict):
        for name, study in config["studies"].items():
            if isinstance(study, dict):  # a flag also beats a study's own value
                config["studies"][name] = merged(
                    study, {k: v for k, v in flags.items() if k in study}
                )
    return merged(config, flags | given(out=arguments.out))


def run_config(config: dict[str, Any], arguments: argparse.Namespace, origin: Path | None) -> None:
    """Check the config, run the workflow, and print what was found."""
    from tailscan.commands.overview import print_overview
    from tailscan.pipeline.config import check_inputs_exist, normalised, resolve
    from tailscan.pipeline.launch import launch, only_informs

    extra = options.snakemake_options(arguments)
    try:
        out, studies = resolve(config, Path.cwd())
        if not studies:
            raise UserError("no studies are listed. 'tailscan init' writes an example")
        check_inputs_exist(studies)
    except UserError as error:
        raise UserError(f"{origin}: {error}" if origin else str(error)) from None
    launch(WORKFLOW / "Snakefile", normalised(config), out, extra, arguments.verbose)
    if not only_informs(extra):
        print_overview(out, list(studies))


def run(arguments: argparse.Namespace) -> None:
    run_config(_config(arguments), arguments, arguments.configfile)
