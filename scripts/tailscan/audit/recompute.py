"""Making a study again from its manifest, and comparing the tables."""

import tempfile
from contextlib import closing
from pathlib import Path

from tailscan.audit.compare import real_difference, same_but_for_additions
from tailscan.audit.corrections import explanations
from tailscan.audit.diff import software_changes
from tailscan.audit.manifest import Manifest, load_manifest
from tailscan.audit.verify import config_as_found
from tailscan.errors import UserError
from tailscan.locations import WORKFLOW
from tailscan.pipeline.launch import Launcher
from tailscan.pipeline.snakemake_options import Passed

# Pictures and pages depend on fonts and library versions; their numbers are all in the tables.
_NOT_TABLES = (".png", ".pdf", ".svg", ".html", ".yaml", "README")


def _run_again(manifest: Manifest, folder: Path, out: Path, passed: Passed) -> Path:
    config = config_as_found(manifest, folder) | {"out": str(out)}
    names = [*config["studies"], *config.get("groups", {})]
    with closing(Launcher(out, names, passed, verbose=False)) as launcher:
        statuses = launcher.run(WORKFLOW / "Snakefile", config)
    for status in (status for status in statuses.values() if status.state != "finished"):
        why = explanations(manifest, None, ["the run"])
        raise UserError("\n".join([f"cannot recompute: {status.reason}", *why]))
    return out / manifest["study"]


def recompute(manifest: Manifest, folder: Path, passed: Passed) -> tuple[list[str], list[str]]:
    """Real differences, and notes: what is identical, what is rounding, and what was corrected.

    Results of an earlier release are held to the files, columns and keys that they had.
    """
    with tempfile.TemporaryDirectory(prefix="tailscan-recompute-") as scratch:
        fresh_folder = _run_again(manifest, folder, Path(scratch), passed)
        fresh = load_manifest(fresh_folder)
        is_older = manifest["versions"]["tailscan"] != fresh["versions"]["tailscan"]
        notes, differences, identical = software_changes(manifest, fresh), {}, 0
        for name in (name for name in manifest["outputs"] if not name.endswith(_NOT_TABLES)):
            stored, again = folder / name, fresh_folder / name
            if not (stored.is_file() and again.is_file()):
                differences[name] = "only one run has it"
            elif stored.read_bytes() == again.read_bytes():
                identical += 1
            elif difference := real_difference(stored, again, is_older):
                differences[name] = difference
            elif is_older and same_but_for_additions(stored, again):
                identical += 1
            else:
                notes.append(f"rounding only: {stored}")
        notes += explanations(manifest, (folder, fresh_folder), list(differences))
    scope = " in the columns that they had" * is_older
    notes.append(f"recomputed: {identical} tables and lists are identical{scope}")
    return [f"differs: {folder / name} ({how})" for name, how in differences.items()], notes
