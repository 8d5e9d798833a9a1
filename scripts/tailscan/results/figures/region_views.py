"""The variants behind single regions, on a scale that shows p near 0 and p near 1 alike."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tailscan.results.figures import style
from tailscan.results.loci import top_loci
from tailscan.results.model import Results
from tailscan.stats.evidence import LN10, Array
from tailscan.storage.tables import format_p
from tailscan.sumstats.variants import Variants

PANELS = 6
_FLANK = 100_000
_ROW_OF_ONES = -6.0
_CLAMP = -np.log10(99)  # p = 0.99 on the log-odds scale


def _variants(variants: Variants, chrom: str, start: int, end: int) -> tuple[Array, Array]:
    """Positions, and log10((1 - p) / p), which is -log10 p for small p."""
    table = variants.between(chrom, start, end)
    positions, x = table["pos"].to_numpy(), table["neglog10p"].to_numpy()
    with np.errstate(divide="ignore"):
        return positions, np.maximum(x + np.log10(np.abs(np.expm1(-LN10 * x))), _ROW_OF_ONES)


def _draw(axes: Axes, x: Array, y: Array, inside: Array, title: str) -> None:
    top = max(1.08 * y.max(), 3)
    axes.set_ylim(min(y.min(), _CLAMP) - 0.05 * (top + 6), top)
    ticks = {
        t: f"1e-{t:g}" for t in MaxNLocator(4, integer=True).tick_values(0, top) if 0 < t < top
    }
    for place, text in ((_ROW_OF_ONES, "\N{ALMOST EQUAL TO} 1"), (0, "0.5"), (_CLAMP, "0.99")):
        if place > axes.get_ylim()[0] and all(abs(place - t) > 0.07 * (top + 6) for t in ticks):
            ticks[place] = text
    axes.set_yticks(list(ticks), list(ticks.values()), fontsize=8)
    axes.axhline(_CLAMP, color=style.VERMILION, linestyle="--", linewidth=0.6)
    near_one = inside & (y < _CLAMP)
    style.dots(axes, x[~inside], y[~inside], style.LIGHT)
    style.dots(axes, x[inside & ~near_one], y[inside & ~near_one], style.BLUE, 3.5)
    style.dots(axes, x[near_one], y[near_one], style.VERMILION, 5.5, marker="v")
    axes.set_title(
        f"{title}\nn = {inside.sum():,}, {near_one.sum()} with p > 0.99 (\u25bc)", fontsize=8.5
    )


def _p_text(results: Results, method: str, row: int) -> str:
    return format_p(results.score(method)[[row]], digits=2)[0]


def top_regions(results: Results, variants: Variants) -> Figure:
    method = results.main_method
    rows = [locus.lead for locus in top_loci(results, method, PANELS)]
    figure, axes = style.grid(len(rows), 3, (2.9, 1.9), left=0.8, top=0.5)
    for row, panel in zip(rows, axes, strict=True):
        chrom, start, end = (results[name][row] for name in ("chrom", "start", "end"))
        low, high = max(0, int(start) - _FLANK), int(end) + _FLANK
        positions, y = _variants(variants, chrom, low, high)
        panel.set_xlim(low / 1e6, high / 1e6)
        panel.axvspan(start / 1e6, end / 1e6, color=style.SKY, alpha=0.15, linewidth=0)
        title = f"{style.shortened(results['name'][row], 28)}: p = {_p_text(results, method, row)}"
        _draw(panel, positions / 1e6, y, (positions >= start) & (positions <= end), title)
        panel.xaxis.set_major_locator(MaxNLocator(4))
        panel.ticklabel_format(axis="x", useOffset=False)
        panel.set_xlabel(f"Chromosome {chrom} (Mb)")
    for panel in axes[::3]:
        panel.set_ylabel("Variant p (log-odds scale)")
    return figure


def rescued_regions(results: Results, variants: Variants) -> Figure | None:
    """The paper's jitter plot, for the strongest regions whose Cauchy statistic is cancelled."""
    method = results.main_method
    rows = results.ranked(method, results["cauchy_cancelled"])[:PANELS]
    if not len(rows):
        return None
    figure, axes = style.grid(len(rows), 3, (2.9, 1.9), left=0.8, top=0.5)
    compared = [m for m in dict.fromkeys(("cauchy", method)) if m in results.methods]
    for row, panel in zip(rows, axes, strict=True):
        _, y = _variants(variants, *(results[name][row] for name in ("chrom", "start", "end")))
        panel.set(xlim=(-0.3, 1.3), xticks=[])
        jitter = np.arange(1, len(y) + 1) * 0.6180339887 % 1
        _draw(
            panel, jitter, y, np.ones(len(y), dtype=bool), style.shortened(results["name"][row], 36)
        )
        panel.set_xlabel("\n".join(f"{m}: p = {_p_text(results, m, row)}" for m in compared))
    for panel in axes[::3]:
        panel.set_ylabel("Variant p (log-odds scale)")
    return figure
