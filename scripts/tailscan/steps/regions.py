from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any

import pyarrow as pa

from tailscan.genome.assemblies import Genome, chromosome_slug
from tailscan.regions.genes import bundled_genes
from tailscan.regions.tiling import Region, build_regions, select_types
from tailscan.storage.files import atomic, check_checksum, write_json
from tailscan.storage.tables import bed_text, write_arrow


def run(settings: dict[str, Any], genes: list[Path], regions: Path) -> None:
    genome, options = Genome(settings["build"]), dict(settings["regions"])
    if genes:
        from tailscan.regions.gene_files import read_gene_file

        if settings["checksum"]:
            check_checksum(genes[0], settings["checksum"])
        annotation = read_gene_file(genes[0], genome, settings["genes_format"])
    else:
        annotation = bundled_genes(genome.build)
    chosen = select_types(annotation.genes, options.pop("gene_types"))
    excluded = [genome.interval(text) for text in settings["exclude"]]
    tiles = build_regions(chosen, genome, excluded=excluded, **options)
    with atomic(regions, folder=True) as folder, (folder / "regions.bed").open("wb") as bed:
        for chrom, group in groupby(tiles, attrgetter("chrom")):
            columns = dict(zip(Region._fields, zip(*group, strict=True), strict=True))
            write_arrow(folder / f"{chromosome_slug(chrom)}.arrow", pa.table(columns))
            bed.write(bed_text(columns, columns["region_id"]).encode())
        description = {
            "source": genes[0].name if genes else "bundled RefSeq genes",
            "release": annotation.release,
            "genes": len(chosen),
            "skipped": dict(sorted(annotation.skipped.items())),
            "regions": len(tiles),
        }
        write_json(folder / "annotation.json", description)
