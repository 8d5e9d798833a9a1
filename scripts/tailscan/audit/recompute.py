"""Making a study again from its manifest, and comparing the tables."""

import copy
import tempfile
from pathlib import Path
from typing import Any

from tailscan.audit.compare import real_difference
from tailscan.audit.diff import software_changes
from tailscan.audit.manifest import Manifest, load_manifest, rerun_config
from tailscan.audit.verify import find_input
from tailscan.errors import UserError
from tailscan.locations import WORKFLOW
from tailscan.pipeline.launch import launch

# Pictures and pages depend on fonts and library versions; their numbers are all in the tables.
_NOT_TABLES = (".png", ".pdf", ".svg", ".html", ".yaml", "README")


def _with_inputs_as_found(manifest: Manifest, folder: Path) -> dict[str, Any]:
    found = {}
    for entry in manifest["inputs"]:
        path, problem = find_input(entry, folder)
        if problem:
            raise UserError(f"cannot recompute: the input {path} is {problem}. Restore it")
        found[entry["source"]] = str(path.resolve())
    settings = copy.deepcopy(manifest["config"])
    settings["sumstats"] = [found[source] for source in settings["sumstats"]]
    settings |= {key: found.get(settings[key]) for key in ("genes", "positions")}
    sets = settings["enrichment"]
    sets["gene_sets"] = [found[source] for source in sets["gene_sets"]]
    return settings


def recompute(manifest: Manifest, folder: Path, options: list[str]) -> tuple[list[str], list[str]]:
    """Real differences, and notes on what is identical or differs by rounding alone."""
    settings = _with_inputs_as_found(manifest, folder)
    with tempfile.TemporaryDirectory(prefix="tailscan-recompute-") as scratch:
        out = Path(scratch)
        config = rerun_config(manifest["study"], settings, out)
        launch(WORKFLOW / "Snakefile", config, out, options, verbose=False)
        fresh_folder = out / manifest["study"]
        fresh = load_manifest(fresh_folder)
        notes, differences, identical = software_changes(manifest, fresh), [], 0
        for name in (name for name in manifest["outputs"] if not name.endswith(_NOT_TABLES)):
            stored, again = folder / name, fresh_folder / name
            if not (stored.is_file() and again.is_file()):
                differences.append(f"differs: {stored} (only one run has it)")
            elif stored.read_bytes() == again.read_bytes():
                identical += 1
            elif difference := real_difference(stored, again):
                differences.append(f"differs: {stored} ({difference})")
            else:
                notes.append(f"rounding only: {stored}")
    return differences, [*notes, f"recomputed: {identical} tables and lists are identical"]
