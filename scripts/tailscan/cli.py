"""The tailscan command."""

import argparse
import io
import os
import sys

from tailscan import __version__
from tailscan.commands import audit, combine, demo, init, paper, qc, run
from tailscan.errors import UserError, describe


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tailscan",
        description="Gene and intergenic-region p-values from GWAS summary statistics.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"tailscan {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary, configure in (
        ("demo", "run the pipeline on a simulated GWAS", demo.configure),
        ("run", "run the pipeline", run.configure),
        ("qc", "check a summary-statistics file and print qc.json", qc.configure),
        ("init", "write a commented config", init.configure),
        ("verify", "check results against their manifest", audit.configure_verify),
        ("diff", "say what changed between two runs", audit.configure_diff),
        ("combine", "combine the p-values of a plain table by group", combine.configure),
        ("paper", "reproduce the paper's simulations", paper.configure),
    ):
        configure(commands.add_parser(name, help=summary, description=summary, allow_abbrev=False))
    return parser


def main(argv: list[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # names from users' files may be in any script
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    parser = build_parser()
    arguments, unknown = parser.parse_known_args(argv)
    if unknown and "snakemake_options" not in arguments:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    arguments.snakemake_options = unknown
    try:
        status = arguments.command(arguments) or 0
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # as in 'tailscan qc FILE | head'
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (UserError, OSError, MemoryError) as error:
        print(f"error: {describe(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
