"""Running the command as a user does, on a small simulated study."""

import csv
import subprocess
import sys
from pathlib import Path

import yaml

from tailscan.simulation.gwas import simulate_gwas, write_gwas

BIN = Path(sys.executable).parent


def tailscan(*arguments, cwd=None, fails=False, **options):
    done = subprocess.run(
        [BIN / "tailscan", *map(str, arguments)],
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=600,
        **options,
    )
    done.text = done.stdout + done.stderr
    assert bool(done.returncode) == fails, done.text
    assert "Traceback" not in done.text, done.text
    return done


def small_gwas(path, seed=1):
    planted = {"APP": 6.0, "HORMAD2": 7.0, "SYN3": 6.0}
    write_gwas(path, simulate_gwas(6000, seed, planted, "SYN3", ("21", "22")))
    return path


def write_config(path, **config):
    path.write_text(yaml.safe_dump(config))
    return path


def read_tsv(path):
    with open(path, encoding="utf-8", newline="") as table:
        return list(csv.DictReader(table, delimiter="\t"))


def tables(study):
    """The bytes of every table and list of a study."""
    files = [*study.glob("*.tsv*"), study / "qc.json", study / "regions.bed"]
    files += [*study.glob("gene_lists/*"), *study.glob("enrichment/*.tsv")]
    assert len(files) > 20
    return {str(path.relative_to(study)): path.read_bytes() for path in files}
