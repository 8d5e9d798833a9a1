"""Completing one study's settings: its paths, checksums and methods."""

import glob
import os
import re
from pathlib import Path

from tailscan.enrichment.settings import BUNDLED_SETS
from tailscan.errors import UserError, suggestion
from tailscan.genome.assemblies import BUNDLED_BUILDS, Genome, canonical_build, chromosome_order
from tailscan.pipeline.config.method_specs import resolve_methods
from tailscan.pipeline.config.schema import Settings
from tailscan.regions.window_spec import size_and_step
from tailscan.storage.addresses import is_address, without_login

HAPMAP3 = "hapmap3"
_CHECKSUM_KINDS = {32: "md5", 40: "sha1", 64: "sha256"}


def _checksum(text: str) -> str:
    kind, _, digits = text.strip().lower().rpartition(":")
    expected = _CHECKSUM_KINDS.get(len(digits))
    if not expected or kind not in ("", expected) or not re.fullmatch("[0-9a-f]+", digits):
        raise UserError(f"cannot read the checksum {text!r}; write md5:HEX or sha256:HEX")
    return f"{expected}:{digits}"


def absolute(path: str, base: Path) -> str:
    if "\0" in path or len(path) > 4096:
        raise UserError(f"{path[:100]!r} cannot be a path. Correct it")
    return os.path.abspath(base / os.path.expanduser(path))


def _located(source: str, base: Path, bundled: tuple[str, ...] = ()) -> str:
    """An absolute path, an address, or one of the `bundled` names if no file has it."""
    if is_address(source):
        if source != without_login(source) and not source.lower().startswith("ftp:"):
            raise UserError(
                "an HTTP address holds a login. Put it in ~/.netrc, or download the file yourself"
            )
        return without_login(source)
    if re.match(r"\w+://", source):
        raise UserError(
            f"{without_login(source)}: only http, https and ftp addresses can be fetched"
        )
    path = absolute(source, base)
    return source.lower() if source.lower() in bundled and not os.path.isfile(path) else path


def _each_located(sources: list[str], base: Path, bundled: tuple[str, ...] = ()) -> list[str]:
    return list(dict.fromkeys(_located(source, base, bundled) for source in sources))


def expand_files(source: str, base: Path) -> list[str]:
    """The files that a pattern stands for, in chromosome order."""
    path = _located(source, base)
    if is_address(path) or os.path.exists(path):
        return [path]
    pattern = glob.escape(path).replace("[*]", "*").replace("{chrom}", "*")
    matches = [m for m in glob.glob(pattern) if not m.endswith((".tbi", ".csi", "-meta.yaml"))]
    return sorted(matches, key=chromosome_order) or [path]


def lacks_genes(study: Settings) -> bool:
    return study["genes"] is None and study["build"] not in (None, *BUNDLED_BUILDS)


def complete_enrichment(section: Settings, base: Path) -> None:
    section["gene_sets"] = _each_located(section["gene_sets"], base, BUNDLED_SETS)
    section["gene_properties"] = _each_located(section["gene_properties"], base)
    if section["min_size"] > section["max_size"]:
        raise UserError("enrichment.min_size is above enrichment.max_size")


def _check_places(study: Settings) -> None:
    build = study["build"]
    if lacks_genes(study) and not study["windows"]:
        raise UserError(
            f"there are no bundled genes for the build {build!r}."
            f"{suggestion(build, BUNDLED_BUILDS)} Use GRCh37 or GRCh38, or give --genes or "
            "--windows"
        )
    if study["positions"] == HAPMAP3 and build not in (None, *BUNDLED_BUILDS):
        raise UserError(f"--positions hapmap3 places SNPs on GRCh37 or GRCh38, not on {build}")
    for region in study["qc"]["exclude"]:
        Genome(build or "GRCh38").interval(region)


def complete_study(study: Settings, base: Path) -> Settings:
    if study["build"] is not None:
        study["build"] = canonical_build(study["build"])
    if study["windows"] is not None:
        study["windows"] = ":".join(map(str, dict.fromkeys(size_and_step(study["windows"]))))
    study["sumstats"] = [path for text in study["sumstats"] for path in expand_files(text, base)]
    study["genes"] = _located(study["genes"], base) if study["genes"] else None
    study["positions"] = study["positions"] and _located(study["positions"], base, (HAPMAP3,))
    study["variant_sets"] = _each_located(study["variant_sets"], base)
    if study["variant_sets_as_genes"] and not study["variant_sets"]:
        raise UserError("variant_sets_as_genes needs variant_sets. Give --variant-sets FILE")
    _check_places(study)
    complete_enrichment(study["enrichment"], base)
    study["checksum"] = [_checksum(text) for text in study["checksum"]]
    study["genes_checksum"] = study["genes_checksum"] and _checksum(study["genes_checksum"])
    if len(study["checksum"]) not in (0, len(study["sumstats"])):
        raise UserError(f"give one checksum for each of the {len(study['sumstats'])} files")
    weights = study["weights"]
    if (weights["scheme"] == "column") != bool(weights["column"]):
        raise UserError("weights.column and 'weights.scheme: column' go together; set both")
    weighted = weights["scheme"] != "equal"
    study["methods"] = resolve_methods(study["methods"], study["calibration"], weighted)
    return study


def input_sources(study: Settings) -> dict[str, list[tuple[str, str | None]]]:
    """For each kind of input file, its paths or addresses with their expected checksums."""

    def files(*sources: str | None) -> list[tuple[str, str | None]]:
        return [(s, None) for s in sources if s and s not in (HAPMAP3, *BUNDLED_SETS)]

    checksums = study["checksum"] or [None] * len(study["sumstats"])
    return {
        "sumstats": list(zip(study["sumstats"], checksums, strict=True)),
        "positions": files(study["positions"]),
        "genes": [(study["genes"], study["genes_checksum"])] if study["genes"] else [],
        "gene_sets": files(*study["enrichment"]["gene_sets"]),
        "gene_properties": files(*study["enrichment"]["gene_properties"]),
        "variant_sets": files(*study["variant_sets"]),
    }


def check_inputs_exist(study: Settings) -> None:
    for kind, sources in input_sources(study).items():
        for source, _ in sources:
            if not is_address(source) and not os.path.isfile(source):
                problem = "is not a regular file" if os.path.exists(source) else "does not exist"
                raise UserError(f"{source} {problem}. Correct '{kind}'")
            if not is_address(source) and not os.access(source, os.R_OK):
                raise UserError(f"{source}: no permission to read it")
