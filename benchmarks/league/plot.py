"""The league's picture for real vectors: the share of targets against the budget."""

import statistics
from collections import defaultdict

from league import applied, reals
from league.frame import TABLES
from league.real_solvers import by_budget

STYLES = {
    "auto": {"color": "black", "linewidth": 2.5, "zorder": 3},
    "auto(batch=16)": {"color": "black", "linestyle": ":"},
    "SLSQP": {"color": "#0072b2"},
    "pycma": {"color": "#d55e00"},
    "pycma lq": {"color": "#e69f00"},
    "SciPy DE": {"color": "#009e73"},
    "dual_annealing": {"color": "#cc79a7"},
}


def _panels():
    bbob, constrained = (
        [{**row, "share": reals.share(row["value"])} for row in by_budget(division.rows())]
        for division in reals.DIVISIONS[:2]
    )
    for n in sorted(reals.PLAN):
        yield f"bbob, n = {n}", [row for row in bbob if row["n"] == n]
    yield "bbob-constrained, n = 10", constrained
    rows = applied.shares(applied.DIVISIONS[0].rows())
    for kind, title in (("none", "Applied, in a box"), ("some", "Applied, with constraints")):
        yield title, [row for row in rows if row["constraints"] == kind]


def draw():
    """Write docs/figures/league.png from the kept scores."""
    from matplotlib.figure import Figure

    figure, lines = Figure(figsize=(9, 5.6), layout="constrained"), {}
    for axes, (title, rows) in zip(figure.subplots(2, 3, sharey=True).flat, _panels(), strict=True):
        shares = defaultdict(lambda: defaultdict(list))
        for row in rows:
            shares[row["solver"]][int(row["budget"].split()[0])].append(100 * row["share"])
        for name, found in shares.items():
            means = [statistics.fmean(values) for values in found.values()]
            (lines[name],) = axes.plot(list(found), means, marker="o", markersize=4, **STYLES[name])
        budgets = sorted({budget for found in shares.values() for budget in found})
        axes.set(title=title, xscale="log", ylim=(0, 103))
        axes.set_xticks(budgets, [f"{budget:,}" for budget in budgets])
        axes.minorticks_off()
        axes.grid(alpha=0.3)
    figure.supxlabel("Evaluations per variable", fontsize="medium")
    figure.supylabel("Targets reached, %", fontsize="medium")
    names = [name for name in STYLES if name in lines]
    handles = [lines[name] for name in names]
    figure.legend(handles, names, loc="outside upper center", ncols=7, fontsize="small")
    figure.savefig(TABLES.parent / "league.png", dpi=100, metadata={"Software": None})
