"""Where the workflow's own files are, in a checkout or in an installed wheel."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
# An editable install leaves a stale copy in site-packages, so look beside this file.
WORKFLOW = PACKAGE / "workflow" if (PACKAGE / "workflow").is_dir() else PACKAGE.parents[1]
RESOURCES = WORKFLOW / "resources"
# Inside a results folder: intermediate files, downloads and the lock.
STATE = ".tailscan"


def metadata_beside(data: Path) -> Path | None:
    """The GWAS-SSF -meta.yaml of a file, also if the file was packed or unpacked since."""
    names = (data.name, data.name.removesuffix(".gz"), data.name + ".gz")
    return next((p for n in names if (p := data.with_name(f"{n}-meta.yaml")).is_file()), None)
