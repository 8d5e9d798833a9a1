"""tailscan diff"""

import argparse
from pathlib import Path

_NAMES_SHOWN = 50


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("a", metavar="A", type=Path, help="a results folder, or one study in it")
    parser.add_argument("b", metavar="B", type=Path, help="another")
    parser.add_argument("--all", action="store_true", help=f"list more than {_NAMES_SHOWN} regions")
    parser.set_defaults(command=diff)


def diff(arguments: argparse.Namespace) -> None:
    from tailscan.audit.diff import diff_study
    from tailscan.audit.manifest import study_folders

    first, second = ({f.name: f for f in study_folders(p)} for p in (arguments.a, arguments.b))
    if len(first) == len(second) == 1:
        second = dict(zip(first, second.values(), strict=True))
    for name in {**first, **second}:
        if name not in first or name not in second:
            print(f"{name}: only in {arguments.a if name in first else arguments.b}")
            continue
        print(f"A = {first[name]}, B = {second[name]}")
        limit = None if arguments.all else _NAMES_SHOWN
        for section, lines in diff_study(first[name], second[name], limit).items():
            print(f"  {section}:" + ("".join(f"\n    {line}" for line in lines) or " no change"))
