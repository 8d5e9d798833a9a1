"""What the rules need to know: each job's input files, and the settings that it depends on."""

from __future__ import annotations

import hashlib
import json
import os
import re
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from tailscan.errors import UserError
from tailscan.genome.assemblies import chromosome_order
from tailscan.locations import PACKAGE, RESOURCES, STATE, metadata_beside
from tailscan.pipeline import digests
from tailscan.pipeline.config import input_sources, normalised, resolve
from tailscan.pipeline.lock import HELD_BY_LAUNCHER, lock_folder
from tailscan.storage.addresses import is_address
from tailscan.storage.files import write_text

# A job reruns when its own entries here change, and when a job before it reruns.
_SETTINGS_OF = {
    "qc": ("build", "columns", "qc"),
    "regions": ("build", "genes_format", "regions"),
    "combine": ("methods", "calibration", "seed", "weights"),
    "correct": ("build", "methods", "correction", "loci"),
    "gene_lists": (),
    "figures": ("figures",),
    "enrichment": ("figures",),
    "html_report": ("regions", "qc", "weights", "calibration", "seed"),
    "manifest": (),
}
_INPUTS_OF = {"qc": ("sumstats", "positions"), "regions": ("genes",), "enrichment": ("gene_sets",)}


def export_job_command(workflow: Any) -> None:
    """Tell the rules which Python to start, without making its path a reason to rerun."""
    in_conda = any(m.name == "CONDA" for m in workflow.deployment_settings.deployment_method)
    os.environ["TAILSCAN_PYTHON"] = "python" if in_conda else sys.executable
    os.environ["TAILSCAN_JOB"] = str(PACKAGE / "job.py")
    if workflow.is_main_process:
        os.environ["TAILSCAN_BASE"] = os.getcwd()


def starting_folder() -> Path:
    """Where relative paths start. A cluster job parses the Snakefile again, from another folder."""
    return Path(os.environ.get("TAILSCAN_BASE", "."))


def job_text(step: str, settings: dict[str, Any], **triggers: Any) -> str:
    """A job's settings, with the digests whose change must rerun it."""
    libraries = [digests.library_version(name) for name in digests.NUMERIC_LIBRARIES]
    job = {"settings": settings, "code": digests.step_digest(step), "libraries": libraries}
    return json.dumps(job | triggers, sort_keys=True)


def _download_name(address: str, checksum: str | None) -> tuple[str, str]:
    key = hashlib.sha256(f"{address} {checksum}".encode()).hexdigest()[:16]
    name = re.sub(r"[^\w.-]", "_", Path(urlsplit(address).path).name, flags=re.ASCII)
    return key, name.lstrip(".-")[-120:] or "data"


def _texts_in(value: Any) -> list[str]:
    if isinstance(value, dict | list):
        parts = value.values() if isinstance(value, dict) else value
        return [text for part in parts for text in _texts_in(part)]
    return [value] if isinstance(value, str) else []


class Plan:
    def __init__(self, config: dict[str, Any], is_main: bool) -> None:
        self.out, self.studies = resolve(config, starting_folder())
        self._is_main = is_main
        # A parent workflow's rule makes an input only under the very spelling that it gave us.
        written = [] if is_main else _texts_in(normalised(config))
        self._spellings = {os.path.abspath(starting_folder() / text): text for text in written}
        self._addresses = {
            _download_name(source, checksum)[0]: {
                "address": source,
                "checksum": checksum,
                "kind": kind,
            }
            for study in self.studies.values()
            for kind, sources in input_sources(study).items()
            for source, checksum in sources
            if is_address(source)
        }

    @classmethod
    def for_workflow(cls, config: dict[str, Any], workflow: Any, is_main: bool) -> Plan:
        export_job_command(workflow)
        try:
            return cls(config, is_main)
        except UserError as error:
            sys.exit(f"error: {error}")

    def prepare_folders(self) -> tuple[Path, Path, Path]:
        """Patterns of a study's results and work folders, and the downloads folder."""
        self._root = Path(os.path.relpath(self.out.resolve()))
        # Without its record of past jobs, Snakemake cannot see changed settings. This file goes
        # with that record, so losing it reruns everything and leaves nothing stale.
        self.history = Path(".snakemake", "tailscan-history")
        if self.studies and not self.history.exists():
            write_text(self.history, uuid.uuid4().hex)
        state = self._root / STATE
        return self._root / "{study}", state / "work" / "{study}", state / "downloads"

    @property
    def study_pattern(self) -> str:
        return "|".join(map(re.escape, self.studies)) or "[^/]+"

    def targets(self, wildcards: Any) -> list[Path]:
        if not self.studies:
            sys.exit("error: no studies. Give --configfile FILE; 'tailscan init' writes one")
        # Every output is named, so that one deleted by hand is made again.
        names = [
            "manifest.json",
            "regions.tsv",
            "summary.tsv",
            "loci.tsv",
            "qc.json",
            "regions.bed",
        ]
        names += ["dropped.tsv.gz", "config.yaml", "figures", "gene_lists", "report.html"]
        return [
            self._root / study / name
            for study in self.studies
            for name in names + ["enrichment"] * self.has_gene_sets(study)
        ]

    def on_start(self, logger: Any) -> None:
        if os.environ.get(HELD_BY_LAUNCHER) == str(self.out):
            return
        from tailscan.results.cautions import method_cautions

        try:
            lock_folder(self.out)
        except UserError as error:
            sys.exit(f"error: {error}")
        os.environ["TAILSCAN_COMMAND"] = json.dumps(sys.argv)
        for caution in method_cautions([m for s in self.studies.values() for m in s["methods"]]):
            logger.warning(caution)

    @property
    def threads_per_job(self) -> int:
        """For QC and figures. Many studies fill the cores better side by side than one by one."""
        return 2 if len(self.studies) < 4 else 1

    def has_gene_sets(self, study: str) -> bool:
        return bool(self.studies[study]["enrichment"]["gene_sets"])

    @staticmethod
    def chromosomes(variants: str, regions: str) -> list[str]:
        """The chromosomes that have both variants and genes."""
        found = [{file.stem for file in Path(f).glob("*.arrow")} for f in (variants, regions)]
        return sorted(found[0] & found[1], key=chromosome_order)

    def _local_path(self, source: str, checksum: str | None) -> Path:
        if not is_address(source):
            return Path(self._spellings.get(source, source))
        return self._root.joinpath(STATE, "downloads", *_download_name(source, checksum))

    def inputs(self, kind: str) -> Callable[[Any], list[Any]]:
        from snakemake.io import ancient

        def files(wildcards: Any) -> list[Any]:
            found = []
            for source, checksum in input_sources(self.studies[wildcards.study])[kind]:
                path = str(self._local_path(source, checksum))
                found.append(ancient(path) if self._tracked_by_content(source) else path)
            return found

        return files

    def _tracked_by_content(self, source: str) -> bool:
        """Dates miss a file replaced by an older one. But a parent workflow may make the file."""
        return self._is_main and not is_address(source) and os.path.isfile(source)

    def _input_records(self, study: str, kinds: Any) -> list[dict[str, Any]]:
        records = []
        for kind, sources in input_sources(self.studies[study]).items():
            for source, checksum in sources if kind in kinds else []:
                path = self._local_path(source, checksum)
                record = {"kind": kind, "source": source, "path": str(path)}
                if self._tracked_by_content(source):
                    record["sha256"] = digests.content_digest(path, self.out)
                if (
                    kind == "sumstats"
                    and not is_address(source)
                    and (meta := metadata_beside(path))
                ):
                    record["metadata"] = digests.content_digest(meta, self.out)
                records.append(record)
        return records

    def _settings(self, step: str, name: str) -> dict[str, Any]:
        study = self.studies[name]
        settings = {"study": name, **{key: study[key] for key in _SETTINGS_OF[step]}}
        if step == "qc":
            settings["checksum"] = study["checksum"]
            settings["weight_column"] = study["weights"]["column"]
            settings["keep_maf"] = study["weights"]["scheme"] == "maf"
        elif step == "regions":
            settings["checksum"] = study["genes_checksum"]
            settings["exclude"] = study["qc"]["exclude"]
        elif step == "enrichment":
            settings |= {key: study["enrichment"][key] for key in ("min_size", "max_size")}
        elif step == "manifest":
            settings["config"] = study
            settings["inputs"] = self._input_records(name, input_sources(study))
            settings["source_digest"] = digests.source_digest()
        return settings

    def job(self, step: str) -> Callable[[Any], str]:
        def describe(wildcards: Any) -> str:
            if step == "download":
                # No code digest: a new tailscan is no reason to fetch gigabytes again.
                return json.dumps({"settings": self._addresses[wildcards.key]}, sort_keys=True)
            study = self.studies[wildcards.study]
            records = self._input_records(wildcards.study, _INPUTS_OF.get(step, ()))
            content = [(record.get("sha256"), record.get("metadata")) for record in records]
            if step == "regions" and not study["genes"]:
                bundled = RESOURCES / f"genes.{study['build']}.tsv.gz"
                content.append((digests.file_digest(bundled), None))
            return job_text(step, self._settings(step, wildcards.study), content=content)

        return describe
