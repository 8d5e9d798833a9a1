"""summary.md: our numbers beside the published ones."""

from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

Tables = dict[str, pd.DataFrame]


def _grid(table: pd.DataFrame, rows: list[str], column: str, cell: Callable[[Any], str]) -> str:
    """A Markdown table with one column for each value of `column`."""

    def text(value: Any) -> str:
        return value if isinstance(value, str) else f"{value:.10g}"

    values = list(dict.fromkeys(table[column]))
    lines = [[*rows, *(f"{column} {text(v)}" for v in values)], ["---"] * (len(rows) + len(values))]
    for key, part in table.groupby(rows, sort=False):
        cells = {getattr(row, column): cell(row) for row in part.itertuples()}
        lines.append([*map(text, key), *(cells.get(value, "") for value in values)])
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def _times_level(row: Any) -> str:
    return f"{row.rate / row.level:.2f} ± {row.standard_error / row.level:.2f}"


def _power(row: Any) -> str:
    return f"{row.power:.3f} ± {row.standard_error:.3f}"


def _sections(tables: Tables) -> Iterator[tuple[str, str]]:
    if (table := tables.get("table1")) is not None:
        errors = tables["type1_error"].query("level == 0.001")
        yield (
            "Type I error over its level of 0.001, n = 100",
            _grid(errors, ["method"], "rho", _times_level),
        )
        keys = ["signal_share", "method"]
        yield (
            "Table 1: corrected power",
            _grid(table, keys, "rho", lambda r: f"{_power(r)} ({r.published:g})"),
        )
        yield "Uncorrected power", _grid(tables["power_uncorrected"], keys, "rho", _power)
    if (table := tables.get("harmonic_inflation")) is not None:

        def percent(row: Any) -> str:
            printed = "" if pd.isna(row.published) else f" ({row.published:g})"
            return f"{row.percent:.0f} ± {row.standard_error:.0f}{printed}"

        yield (
            "Harmonic mean: percent inflation at the worst correlation",
            _grid(table, ["n"], "level", percent),
        )
    if (table := tables.get("table2")) is not None:

        def rate(row: Any) -> str:
            return f"{row.rate:.3g} ± {row.standard_error:.1g} ({row.published:g})"

        chosen = table.query("calibration == 'paper'")
        yield (
            "Table 2: rejection rates",
            _grid(chosen, ["design", "effect", "method"], "level", rate),
        )
    if (table := tables.get("approximation")) is not None:

        def ratios(row: Any) -> str:
            sampled = (
                ""
                if pd.isna(row.standard_error)
                else f" / {row.importance_sampling / row.exact:.3f}"
            )
            return f"{row.stable_limit / row.exact:.3f}{sampled}"

        yield (
            "Stable limit / importance sampling, each over exact",
            _grid(table, ["n"], "level", ratios),
        )
    if (table := tables.get("detection_boundary")) is not None:
        chosen = table.query("method == 'truncated_cauchy'")
        yield "Theorem 3: power of truncated Cauchy", _grid(chosen, ["tau", "side"], "n", _power)
    if (table := tables.get("real_ld")) is not None:
        chosen = table.query("region_size == 'all'")
        yield (
            "Real LD: type I error over its level",
            _grid(chosen, ["method"], "level", _times_level),
        )
        chosen = table.query("method == 'truncated_cauchy' and region_size != 'all'")
        yield (
            "Real LD: truncated Cauchy by size",
            _grid(chosen, ["region_size", "regions"], "level", _times_level),
        )
    yield from _region_sections(tables)


def _region_sections(tables: Tables) -> Iterator[tuple[str, str]]:
    if (table := tables.get("ld_tail")) is not None:

        def sampled(row: Any) -> str:
            return f"{row.ratio:.3f} ± {row.standard_error:.3f}"

        def checks(row: Any) -> str:
            plain = f"{row.plain_ratio:.2f} ± {row.plain_standard_error:.2f}"
            return f"{row.worst_ratio:.2f} ± {row.worst_standard_error:.2f} / {plain}"

        yield (
            "Real LD: type I error over its level, by importance sampling",
            _grid(table, ["method", "region_size", "regions"], "level", sampled),
        )
        yield (
            "Real LD: truncated Cauchy in its worst region / in all regions by plain draws",
            _grid(table.query("method == 'truncated_cauchy'"), ["region_size"], "level", checks),
        )
    if (table := tables.get("ld_power")) is not None:
        chosen = table.query("method in ('truncated_cauchy', 'sum_of_chi_squared')")
        yield (
            "Real LD: power at level 2.5e-6, beside the sum of chi-squared with the true LD",
            _grid(chosen, ["region_size", "method"], "causal", _power),
        )


def summary_page(tables: Tables, settings: dict[str, Any]) -> str:
    run = "A quick run, with few draws" if settings["quick"] else "A full run"
    opening = (
        f"# The paper's simulations\n\nAll numbers are simulated. {run}; seed {settings['seed']}. "
        "Cells hold our estimate ± its Monte Carlo standard error, with the published value in "
        "brackets. The .tsv files have every row, and figures/ the figures. The design called "
        "'inferred' is our guess at the paper's, not its word.\n"
    )
    return opening + "".join(f"\n## {title}\n\n{body}\n" for title, body in _sections(tables))
