from pathlib import Path
from typing import Any

import yaml

from tailscan.audit.manifest import build_manifest, rerun_config
from tailscan.storage.files import read_json, remove, write_json, write_text


def run(
    settings: dict[str, Any],
    qc: Path,
    outputs: list[Path],
    enrichment: list[Path],
    manifest: Path,
    config: Path,
) -> None:
    folder = manifest.parent
    if not enrichment and (folder / "enrichment" / "summary.json").exists():
        remove(folder / "enrichment")  # of an earlier run with gene sets; it would pass for current
    rerun = rerun_config(settings["study"], settings["config"], folder.absolute().parent)
    write_text(config, yaml.safe_dump(rerun, allow_unicode=True, default_flow_style=None))
    published = [path for path in (*outputs, *enrichment, config) if path.parent == folder]
    write_json(manifest, build_manifest(settings, folder, published, read_json(qc)["annotation"]))
