"""qc.json in plain sentences, for the terminal and the report."""

from typing import Any

_WHY_UNCHECKED = {
    "neither": "the positions fit neither GRCh37 nor GRCh38",
    "too_few": "too few positions are HapMap3 SNPs to tell",
    "other_positions": "the rsIDs are on neither GRCh37 nor GRCh38",
    "not_human": "only human builds can be checked",
}


def build_line(report: dict[str, Any]) -> str:
    """The build that was used, and how it was checked."""
    build, check = report["build"], report.get("build_check")
    if not check:
        return f"Build: {build}."
    if check["evidence"] == "hapmap3":
        return (
            f"Build: {build}, placed by rsID from the autosomal HapMap3 SNPs; "
            f"{check['unplaced']:,} rows were left unplaced."
        )
    if check["status"] == "contradicted":
        fits = check["fits"] not in (None, build)
        reason = (
            f": the positions fit {check['fits']}" if fits else " by the file (see the warnings)"
        )
        kept = " Used all the same, because of --trust-build." * check["overridden"]
        return f"Build: {build or 'unknown'}, CONTRADICTED{reason}.{kept}"
    if check["status"] == "confirmed":
        matches, rsids = check["matches"][build], check["rsid_matches"][build]
        if rsids > matches:
            return f"Build: {build}, confirmed: {rsids:,} rsIDs are where it puts them."
        return (
            f"Build: {build}, confirmed: {matches:,} of {check['positions']:,} positions checked "
            "are HapMap3 SNPs on it."
        )
    labelled = " as the file is labelled, but" * (build in check["labels"])
    return f"Build: {build or 'unknown'},{labelled} unchecked: {_WHY_UNCHECKED[check['evidence']]}."
