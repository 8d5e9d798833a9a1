"""Refusing a study whose run would harm a file, before Snakemake can delete anything."""

import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from tailscan.errors import UserError
from tailscan.pipeline.jobs import Folders


def check_folder(
    folders: Folders,
    outputs: Collection[str],
    steps: Iterable[str],
    inputs_under: Mapping[Path, list[Path]],
) -> None:
    """`outputs` are the files that Snakemake would remove. A step guards its others itself."""
    place = folders.results.resolve()
    for path in inputs_under.get(place, []):
        name = path.relative_to(place).as_posix()
        if name in outputs or folders.owned().owns(name):
            raise UserError(
                f"{path} is an input of this run, but also an output of {folders.name}, which "
                "would replace it. Copy it elsewhere, or choose another --out or study name"
            )
    logs = [f"logs/{step}.log" for step in steps]
    logs += (f"logs/combine/{path.name}" for path in (place / "logs" / "combine").glob("*.log"))
    claim(folders, outputs, logs)


def _is_of_a_failed_job(log: Path) -> bool:
    """As release 0.1.0 left it, with no other trace of the study."""
    if log.is_symlink() or not log.is_file() or log.stat().st_size > 4096:
        return False
    return bool(re.fullmatch(r"(error: .*\n)?", log.read_text(errors="replace")))


def claim(folders: Folders, outputs: Collection[str], logs: list[str]) -> None:
    """Refuse if an output is not ours. Logs are Snakemake's to write, once their names are free."""
    owned = folders.owned()
    if folders.notes.is_dir() or folders.work.is_dir() or owned.once_wrote("manifest.json"):
        logs = []
    logs = [name for name in logs if not _is_of_a_failed_job(folders.results / name)]
    owned.refuse_foreign([*sorted(outputs), *logs])
    folders.notes.mkdir(parents=True, exist_ok=True)
    owned.note_the_manifest()
