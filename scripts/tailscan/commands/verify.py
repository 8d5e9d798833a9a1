"""tailscan verify"""

import argparse
from pathlib import Path

from tailscan.commands import options
from tailscan.errors import UserError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="as given to --out, or one study")
    parser.add_argument("--recompute", action="store_true", help="also rerun, and compare tables")
    parser.add_argument("--outputs-only", action="store_true", help="do not look for the inputs")
    parser.add_argument("--cores", "-c", metavar="N", help="cores for --recompute (default: all)")
    parser.set_defaults(command=verify)


def _verify_study(folder: Path, arguments: argparse.Namespace) -> bool:
    from tailscan.audit.manifest import load_manifest
    from tailscan.audit.recompute import recompute
    from tailscan.audit.verify import problems, unlisted

    manifest = load_manifest(folder)
    found = problems(manifest, folder, not arguments.outputs_only)
    for line in [*found, *(f"not in the manifest: {path}" for path in unlisted(manifest, folder))]:
        print(line, flush=True)
    if arguments.recompute:
        differences, notes = recompute(manifest, folder, options.passed_on(arguments, []))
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
