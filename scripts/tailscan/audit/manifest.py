"""manifest.json: how one study's results were made."""

import hashlib
import json
import os
import platform
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from tailscan import __version__
from tailscan.errors import UserError
from tailscan.locations import RESOURCES, metadata_beside
from tailscan.pipeline.digests import NUMERIC_LIBRARIES, content_digest, library_version
from tailscan.storage.files import file_digest, read_json

FORMAT_VERSION = 1
LIBRARIES = (*NUMERIC_LIBRARIES, "snakemake", "pandas", "isal", "jinja2", "pooch")
_REQUIRED = ("study", "config", "inputs", "outputs", "versions", "source_digest", "annotation")

Manifest = dict[str, Any]


def rerun_config(study: str, settings: dict[str, Any], out: Path) -> dict[str, Any]:
    return {"version": 1, "out": str(out), "studies": {study: settings}}


def own_digest(manifest: Manifest) -> str:
    """Of everything else in the manifest. It shows an accident or a casual edit, not a forgery."""
    content = {key: value for key, value in manifest.items() if key != "digest"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _input_entry(kind: str, source: str, path: Path, sha256: str, out: Path) -> dict[str, Any]:
    return {
        "kind": kind,
        "source": source,
        "relative_path": os.path.relpath(path.absolute(), out),
        "bytes": path.stat().st_size,
        "sha256": sha256,
    }


def _inputs(records: list[dict[str, Any]], out: Path) -> list[dict[str, Any]]:
    entries = []
    for record in records:
        path = Path(record["path"])
        sha256 = content_digest(path, out)
        if record.get("sha256", sha256) != sha256:
            raise UserError(f"{path} changed while the run was going. Run the same command again")
        entries.append(_input_entry(record["kind"], record["source"], path, sha256, out))
        if record["kind"] == "sumstats" and (meta := metadata_beside(path)):
            entries.append(
                _input_entry("metadata", str(meta.absolute()), meta, file_digest(meta), out)
            )
    return entries


def build_manifest(
    settings: dict[str, Any], folder: Path, published: list[Path], annotation: dict[str, Any]
) -> Manifest:
    config = settings["config"]
    files = sorted(f for path in published for f in (path.iterdir() if path.is_dir() else [path]))
    if not config["genes"]:
        annotation = annotation | {
            "sha256": file_digest(RESOURCES / f"genes.{config['build']}.tsv.gz")
        }
    manifest = {
        "format_version": FORMAT_VERSION,
        "study": settings["study"],
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "command": json.loads(os.environ.get("TAILSCAN_COMMAND", "null")),
        "working_directory": os.environ.get("TAILSCAN_BASE"),
        "platform": f"{platform.system()} {platform.machine()}",
        "versions": {
            "tailscan": __version__,
            "python": platform.python_version(),
            **{name: library_version(name) for name in LIBRARIES},
        },
        "source_digest": settings["source_digest"],
        "annotation": annotation,
        "seeds": {"importance_sampling": config["seed"]},
        "config": config,
        "inputs": _inputs(settings["inputs"], folder.absolute().parent),
        "outputs": {
            file.relative_to(folder).as_posix(): file_digest(file)
            for file in files
            if not file.name.startswith(".")
        },
    }
    return manifest | {"digest": own_digest(manifest)}


def load_manifest(folder: Path) -> Manifest:
    path = folder / "manifest.json"
    try:
        manifest = read_json(path)
        version = manifest["format_version"]
    except FileNotFoundError:
        raise UserError(f"{path} is missing. If the run did not finish, run it again") from None
    except (ValueError, KeyError, TypeError):
        raise UserError(f"{path} is damaged. Restore it, or run the study again") from None
    if version != FORMAT_VERSION:
        raise UserError(f"{path} has format {version}, which this tailscan cannot read. Upgrade it")
    if any(key not in manifest for key in _REQUIRED):
        raise UserError(f"{path} is damaged. Restore it, or run the study again")
    return manifest


def study_folders(path: Path) -> list[Path]:
    """The studies in a results folder, or the one study that the path itself is."""

    def is_study(folder: Path) -> bool:
        return any(
            (folder / name).exists() for name in ("manifest.json", "regions.tsv", "logs/qc.log")
        )

    if not path.is_dir():
        raise UserError(f"{path} is not a folder. Give the folder that was given to --out")
    found = [path] if is_study(path) else sorted(filter(is_study, path.iterdir()))
    if not found:
        raise UserError(f"{path} holds no manifest.json. Give the folder that was given to --out")
    return found
