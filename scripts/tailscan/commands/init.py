"""tailscan init"""

import argparse
import os
from pathlib import Path

from tailscan.errors import UserError
from tailscan.locations import WORKFLOW
from tailscan.storage.files import write_text


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", type=Path, default=Path("config.yaml"), help="default: config.yaml"
    )
    parser.set_defaults(command=init)


def init(arguments: argparse.Namespace) -> None:
    path = arguments.file / "config.yaml" if arguments.file.is_dir() else arguments.file
    if os.path.lexists(path):
        raise UserError(f"{path} exists already. Give another name: tailscan init FILE")
    write_text(path, (WORKFLOW / "config" / "config.yaml").read_text(encoding="utf-8"))
    print(f"Wrote {path}. Fill in sumstats, then: tailscan run --configfile {path}")
