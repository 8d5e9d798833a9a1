"""From per-chromosome results to one corrected table."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from tailscan.genome.assemblies import chromosome_order
from tailscan.results.correction import adjust
from tailscan.results.model import Results


def assemble(tables: list[pa.Table], settings: dict[str, Any]) -> Results:
    tables = sorted(tables, key=lambda table: chromosome_order(table["chrom"][0].as_py()))
    table = pa.concat_tables(tables).combine_chunks()
    place = pc.binary_join_element_wise(table["chrom"], table["lead_pos"].cast(pa.string()), ":")
    table = table.append_column("lead_variant", pc.coalesce(table["lead_id"], place))
    name = pc.if_else(pc.equal(table["kind"], "genic"), table["symbol"], table["region_id"])
    table = table.append_column("name", name)
    for spec in settings["methods"]:
        score = table[f"neglog10p_{spec['label']}"].to_numpy()
        for column, procedure in (
            ("bonferroni", "bonferroni"),
            ("q", settings["correction"]["procedure"]),
        ):
            table = table.append_column(
                f"{column}_{spec['label']}", pa.array(adjust(score, procedure))
            )
    return Results(table, settings)
