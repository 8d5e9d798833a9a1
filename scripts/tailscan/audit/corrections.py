"""Results that a later release corrected, so that `verify --recompute` can say why they differ.

A correction is named only where the two runs show its mark, so it cannot excuse an edited table.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tailscan.audit.manifest import Manifest
from tailscan.storage.files import read_json

_CORRECTED_RELEASE, _CORRECTING_RELEASE = "0.1.0", "0.2.0"
_NEW_STOPS = (
    "a run now stops on a file that fits another build, that mixes traits or strata, or whose gene "
    "file is on another build or has an unknown header. The stored results may be wrong"
)
_GENE_SETS = (
    "one locus could make a gene set significant. Sets are now tested by locus and without the "
    "MHC, so every table in enrichment/ changes"
)
_NEW_DROPS = {
    "flagged_by_source": "rows that the source marks as unreliable are now dropped",
    "failed_fit": "a p of 0 from a failed fit is now dropped",
}
# The parameters above which a method fell back on the tail approximation.
_LIGHT_TAILS = {"inverse_gamma": ("shape", 1), "log_gamma": ("rate", 1)}


def _in_reading(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    for reason, text in _NEW_DROPS.items():
        if count := new["dropped"].get(reason):
            yield f"{text} ({count:,} here)"
    if any(old[key] != new[key] for key in ("p_adjusted", "max_neglog10p")) and any(
        (*old["p_adjusted"].values(), *new["p_adjusted"].values())
    ):
        yield "a p of 0 or at a tool's cap is recovered only from a statistic that reproduces p"
    changed = [r for r in ("chrom", "pos", "id") if old["columns"].get(r) != new["columns"].get(r)]
    if changed or old["positions_from"] != new["positions_from"]:
        roles = ", ".join(changed) or "positions"
        yield f"another column is now read for {roles}, to suit the build"


def _may_have_a_new_null(spec: dict[str, Any], weighted: bool) -> bool:
    parameter, limit = _LIGHT_TAILS.get(spec["name"], ("", 0))
    unusual = spec.get("eta", 1) < 1 or spec.get("delta", 0) > 0.5
    return spec.get(parameter, 0) > limit or (weighted and unusual)


def _in_results(manifest: Manifest, folders: tuple[Path, Path], differing: list[str]) -> list[str]:
    old, new = (read_json(folder / "qc.json") for folder in folders)
    reasons = list(_in_reading(old, new))
    settings = manifest["config"]
    if settings.get("genes") and "regions.bed" in differing:
        reasons.append("gene files are now read by their header, with every kind of gene feature")
    weighted = settings["weights"]["scheme"] != "equal"
    labels = [m["label"] for m in settings["methods"] if _may_have_a_new_null(m, weighted)]
    if labels and "regions.tsv" in differing:
        reasons.append(f"{', '.join(labels)} had an approximate null, and now has its true one")
    if any(name.startswith("enrichment/") for name in differing):
        reasons.append(_GENE_SETS)
    return reasons


def explanations(
    manifest: Manifest, folders: tuple[Path, Path] | None, differing: list[str]
) -> list[str]:
    """`folders` are the stored and the recomputed study, or None if the run stopped."""
    if manifest["versions"]["tailscan"] != _CORRECTED_RELEASE or not differing:
        return []
    try:
        reasons = _in_results(manifest, folders, differing) if folders else [_NEW_STOPS]
    except (OSError, ValueError, KeyError):  # qc.json was lost or edited, which verify reports
        return []
    return [
        f"corrected in {_CORRECTING_RELEASE}: {reason}. See docs/upgrading.md" for reason in reasons
    ]
