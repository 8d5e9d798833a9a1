"""The top gene sets of one method."""

from decimal import Decimal
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tailscan.results.figures import style


def top_sets(records: list[dict[str, Any]], title: str, bonferroni_line: float) -> Figure:
    figure, (axes,) = style.panels(1, 1, (5.6, 0.24 * len(records) + 0.3), left=5.2, top=0.6)
    y = np.arange(len(records))
    competitive = np.array([float(record["neglog10p"]) for record in records])
    naive = np.array([-float(Decimal(record["hypergeometric_p"]).log10()) for record in records])
    reach = 1.5 * max(competitive.max(), bonferroni_line)
    axes.barh(y, competitive, 0.65, color=style.BLUE, label="Competitive")
    look: dict[str, Any] = {
        "color": style.ORANGE,
        "linestyle": "",
        "markersize": 5,
        "clip_on": False,
    }
    axes.plot(
        naive[naive <= reach], y[naive <= reach], marker="D", label="Hypergeometric (naive)", **look
    )
    if (beyond := naive > reach).any():
        axes.plot(np.full(beyond.sum(), reach), y[beyond], marker=">", label="Off scale", **look)
    axes.axvline(bonferroni_line, color=style.VERMILION, ls="--", lw=1, label="Bonferroni")
    names = [f"{style.shortened(r['set'], 66)} ({r['genes_tested']})" for r in records]
    axes.set_yticks(y, names, fontsize=8)
    axes.set(xlim=(0, reach), ylim=(len(records) - 0.4, -0.6), xlabel=style.NEGLOG10P)
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=4,
        fontsize=8,
        columnspacing=1,
        borderaxespad=0,
    )
    axes.set_title(title, pad=24)
    return figure
