"""Builds resources/ontology/ from two Bioconductor databases; see the README there."""

import argparse
import lzma
import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from tailscan.enrichment.ontology import PARTS
from tailscan.genome.provenance import record_provenance
from tailscan.storage.files import file_digest


def set_lines(database: sqlite3.Connection, part: str) -> Iterator[str]:
    """GMT lines. A go_*_all table lists a gene under each of its terms and all terms above."""
    members, names = defaultdict(list), dict(database.execute("SELECT go_id, term FROM go.go_term"))
    query = f"SELECT DISTINCT go_id, gene_id FROM go_{part}_all JOIN genes USING (_id)"
    for term, gene in database.execute(query):
        members[term].append(gene)
    for term in sorted(members.keys() - {"all"}):
        yield "\t".join([f"{names[term]} ({term})", PARTS[part], *sorted(members[term], key=int)])


def symbol_lines(database: sqlite3.Connection) -> Iterator[str]:
    yield "symbol\tentrez"
    query = "SELECT symbol, gene_id FROM gene_info JOIN genes USING (_id) ORDER BY 1, 2"
    yield from map("\t".join, database.execute(query))


def alias_lines(database: sqlite3.Connection) -> Iterator[str]:
    """Ambiguous ones too, so that a run can tell them from unknown names."""
    yield "alias\tentrez"
    query = """
        SELECT DISTINCT upper(alias_symbol), gene_id FROM alias JOIN genes USING (_id)
        WHERE upper(alias_symbol) NOT IN (SELECT upper(symbol) FROM gene_info) ORDER BY 1, 2"""
    yield from map("\t".join, database.execute(query))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("org_db", "go_db", "out"):
        parser.add_argument(name, type=Path)
    arguments, provenance = parser.parse_args(), {}
    sources = {path.name: file_digest(path) for path in (arguments.org_db, arguments.go_db)}
    with closing(sqlite3.connect(arguments.org_db)) as database:
        database.execute("ATTACH ? AS go", [str(arguments.go_db)])
        dates = dict(database.execute("SELECT name, value FROM main.metadata"))
        ontology = {
            "release": f"Gene Ontology {dates['GOSOURCEDATE']}, with NCBI Gene's annotations of "
            f"{dates['GOEGSOURCEDATE']}",
            "licence": "CC BY 4.0",
        }
        names = {"release": f"NCBI Gene {dates['EGSOURCEDATE']}", "licence": "public domain"}
        files = {f"go_{part}.gmt.xz": (set_lines(database, part), ontology) for part in PARTS}
        files["symbols.tsv.xz"] = (symbol_lines(database), names)
        files["aliases.tsv.xz"] = (alias_lines(database), names)
        for name, (lines, about) in files.items():
            text, path = "\n".join(lines) + "\n", arguments.out / name
            path.write_bytes(lzma.compress(text.encode()))
            provenance[name] = about | {
                "source_files": sources,
                "lines": text.count("\n"),
                "sha256": file_digest(path),
            }
    record_provenance(arguments.out, provenance)


if __name__ == "__main__":
    main()
