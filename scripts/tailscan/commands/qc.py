"""tailscan qc"""

import argparse
import sys
from pathlib import Path

from tailscan.commands import options
from tailscan.errors import UserError
from tailscan.storage.addresses import is_address
from tailscan.storage.files import to_json


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help="the files of one study")
    options.add_reading_options(parser)
    parser.set_defaults(command=qc)


def qc(arguments: argparse.Namespace) -> None:
    from tailscan.pipeline.config import resolve
    from tailscan.sumstats.qc import run_qc
    from tailscan.sumstats.settings import QcSettings

    if any(map(is_address, arguments.files)):
        raise UserError("tailscan qc reads local files; tailscan run can download an address")
    if arguments.build is None:
        raise UserError("the build is never assumed. Give --build GRCh37, GRCh38 or another")
    # QC needs no genes; naming some lets a build without bundled ones through.
    study = options.reading_settings(arguments) | {"sumstats": arguments.files, "genes": "unused"}
    settings = resolve({"studies": {"qc": study}}, Path.cwd())[1]["qc"]
    result = run_qc(
        [Path(path) for path in settings["sumstats"]],
        QcSettings(settings["build"], settings["columns"], **settings["qc"]),
        positions=settings["positions"] and Path(settings["positions"]),
    )
    print(to_json(result.report), end="")
    if result.reasons_to_stop:
        print(f"A run would stop: {' '.join(result.reasons_to_stop)}", file=sys.stderr)
