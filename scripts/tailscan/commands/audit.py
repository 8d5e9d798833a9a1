"""tailscan verify and tailscan diff"""

import argparse
from pathlib import Path

from tailscan.commands import options
from tailscan.errors import UserError

_NAMES_SHOWN = 50


def configure_verify(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="as given to --out, or one study")
    parser.add_argument("--recompute", action="store_true", help="also rerun, and compare tables")
    parser.add_argument("--outputs-only", action="store_true", help="do not look for the inputs")
    parser.add_argument("--cores", "-c", metavar="N", help="cores for --recompute (default: all)")
    parser.set_defaults(command=verify)


def configure_diff(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("a", metavar="A", type=Path, help="a results folder, or one study in it")
    parser.add_argument("b", metavar="B", type=Path, help="another")
    parser.add_argument("--all", action="store_true", help=f"list more than {_NAMES_SHOWN} regions")
    parser.set_defaults(command=diff)


def _verify_study(folder: Path, arguments: argparse.Namespace) -> bool:
    from tailscan.audit.manifest import load_manifest
    from tailscan.audit.recompute import recompute
    from tailscan.audit.verify import problems, unlisted

    manifest = load_manifest(folder)
    found = problems(manifest, folder, not arguments.outputs_only)
    for line in [*found, *(f"not in the manifest: {path}" for path in unlisted(manifest, folder))]:
        print(line, flush=True)
    if arguments.recompute:
        differences, notes = recompute(manifest, folder, options.snakemake_options(arguments))
        print(*differences, *notes, sep="\n")
        found += differences
    if not found:
        inputs = "" if arguments.outputs_only else f" and {len(manifest['inputs'])} inputs"
        checked = f"{len(manifest['outputs'])} outputs{inputs}"
        print(f"{folder.name}: OK, {checked} match manifest {manifest['digest'][:16]}")
    return not found


def verify(arguments: argparse.Namespace) -> int:
    from tailscan.audit.manifest import study_folders

    status = 0
    for folder in study_folders(arguments.folder):
        try:
            passed = _verify_study(folder, arguments)
        except UserError as error:
            print(error)
            passed = False
        if not passed:
            print(f"{folder.name}: FAILED")
            status = 1
    return status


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
