"""Refusing a study whose run would harm a file, before Snakemake can delete anything."""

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
    owned, place = folders.owned(), folders.results.resolve()
    for path in inputs_under.get(place, []):
        name = path.relative_to(place).as_posix()
        if name in outputs or owned.owns(name):
            raise UserError(
                f"{path} is an input of this run, but also an output of {folders.name}, which "
                "would replace it. Copy it elsewhere, or choose another --out or study name"
            )
    logs = []
    if not (folders.work.is_dir() or owned.once_wrote("manifest.json")):  # no job has run here
        logs = [f"logs/{step}.log" for step in steps]
        logs += (f"logs/combine/{p.name}" for p in (place / "logs" / "combine").glob("*.log"))
    owned.refuse_foreign([*sorted(outputs), *logs])
    owned.note_the_manifest()
