import os
import sys
from pathlib import Path
from typing import Any

from tailscan.errors import UserError
from tailscan.paper.catalogue import TABLES, chunk_inputs, resolve, tasks
from tailscan.pipeline.plan import export_job_command, job_text, starting_folder


class PaperPlan:
    """What rules/paper.smk needs to know."""

    def __init__(self, config: dict[str, Any], workflow: Any) -> None:
        export_job_command(workflow)
        try:
            self._settings = resolve(config, starting_folder())
        except UserError as error:
            sys.exit(f"error: {error}")
        self.out = Path(os.path.abspath(starting_folder() / self._settings.pop("out")))
        self._tasks = tasks(self._settings)
        self.chunk_files = [
            f".tailscan/chunks/{study}/{number}.npz"
            for study, chunks in self._tasks.items()
            for number in range(len(chunks))
        ]
        self.result_files = [f"{table}.tsv" for study in self._tasks for table in TABLES[study]]

    def genotype_files(self, wildcards: Any) -> list[str]:
        return chunk_inputs(self._settings, wildcards.study)

    def chunk_job(self, wildcards: Any) -> str:
        study, number = wildcards.study, int(wildcards.number)
        chunk = {"study": study, "number": number, "task": self._tasks[study][number]}
        return job_text("paper_chunk", chunk | {"seed": self._settings["seed"]})

    def summary_job(self, wildcards: Any) -> str:
        return job_text("paper_summary", self._settings)
