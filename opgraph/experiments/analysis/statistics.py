"""Kruskal-Wallis, Conover-Inman and the performance score (Bader and Zitzler 2011, section 6.2)."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from opgraph.base.arrays import Array
from opgraph.base.validation import check_flag, check_number, checked


@attrs.frozen(kw_only=True)
class Pair:
    """The Conover-Inman test of two algorithms. `better` is None unless they differ significantly."""

    first: str
    second: str
    p_value: float
    better: str | None


@attrs.frozen(kw_only=True)
class Comparison:
    """Algorithms compared on one problem.

    `statistic` and `p_value` are those of Kruskal-Wallis. `scores` counts for each algorithm how
    many others are significantly better. Where no test is possible, both numbers are None, the
    other fields are empty, and `note` says why. Mean ranks count from 1 for the best run.
    Where a study's runs stop at a target, `measure` says what they were ranked by.
    """

    alpha: float
    statistic: float | None = None
    p_value: float | None = None
    mean_ranks: Mapping[str, float] = attrs.field(factory=dict)
    pairs: tuple[Pair, ...] = ()
    scores: Mapping[str, int] = attrs.field(factory=dict)
    note: str = ""
    measure: str = ""

    @property
    def differ(self) -> bool:
        """Whether Kruskal-Wallis has found a difference among those that were tested."""
        return self.p_value is not None and self.p_value < self.alpha

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        Comparison.__init__(self, **state)  # An older pickle has no measure.


@checked
def compare(
    samples: Mapping[str, ArrayLike], *, maximize: bool = False, alpha: float = 0.01
) -> Comparison:
    """Test whether the algorithms differ, and if so which pairs do. NaN ranks worst.

    Ties get their average rank, and both tests are corrected for them. The pairs' p-values are not
    adjusted: as in the paper, they count only once Kruskal-Wallis has rejected at the same level.
    """
    alpha = check_number("alpha", alpha, 0.0, 1.0, above=True)
    sign = -1.0 if check_flag("maximize", maximize) else 1.0
    costs = {name: sign * np.asarray(runs, dtype=float).ravel() for name, runs in samples.items()}
    if len(costs) < 2:
        return Comparison(alpha=alpha, note="There is no second algorithm to compare with.")
    short = ", ".join(f"{name} has {len(runs)}" for name, runs in costs.items() if len(runs) < 2)
    costs = {name: runs for name, runs in costs.items() if len(runs) >= 2}
    if len(costs) < 2:
        return Comparison(alpha=alpha, note=f"Too few runs: a test needs 2 of each, but {short}.")
    notes = [f"Left out for too few runs: {short}."] if short else []

    sizes = np.array([len(runs) for runs in costs.values()])
    ranks = _ranks(np.concatenate(list(costs.values())))
    if (ranks == ranks[0]).all():
        notes.append("All results are identical, so there is nothing to test.")
        return Comparison(alpha=alpha, note=" ".join(notes))

    special = _special_functions()
    statistic, means, within = _kruskal_wallis(ranks, sizes)
    p_value = float(special.chdtrc(len(sizes) - 1, statistic))
    names, freedom = list(costs), len(ranks) - len(sizes)
    pairs, scores = [], dict.fromkeys(names, 0)
    for i, j in itertools.combinations(range(len(names)), 2):
        gap = abs(means[i] - means[j])
        error = math.sqrt(within / freedom * (1 / sizes[i] + 1 / sizes[j]))
        p = float(2 * special.stdtr(freedom, -gap / error)) if error else float(gap == 0)
        better = None
        if p_value < alpha and p < alpha:
            better, worse = (names[i], names[j]) if means[i] < means[j] else (names[j], names[i])
            scores[worse] += 1
        pairs.append(Pair(first=names[i], second=names[j], p_value=p, better=better))

    if p_value >= alpha:
        separated = _kruskal_wallis(np.arange(1.0, len(ranks) + 1), sizes)[0]
        notes.append(
            f"Too few runs: even samples that do not overlap would not differ at alpha={alpha:g}."
            if special.chdtrc(len(sizes) - 1, separated) >= alpha
            else f"No significant difference at alpha={alpha:g}."
        )
    return Comparison(
        alpha=alpha,
        statistic=statistic,
        p_value=p_value,
        mean_ranks=dict(zip(names, means.tolist(), strict=True)),
        pairs=tuple(pairs),
        scores=scores,
        note=" ".join(notes),
    )


def _ranks(costs: Array) -> Array:
    """Return ranks from 1, averaged over ties. NaNs come last, and tie with each other."""
    _, inverse, counts = np.unique(costs, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - (counts - 1) / 2)[inverse])


def _kruskal_wallis(ranks: Array, sizes: Array) -> tuple[float, Array, float]:
    """Return H, the samples' mean ranks, and the sum of squares within the samples."""
    means = np.add.reduceat(ranks, np.cumsum(sizes) - sizes) / sizes
    between = float((sizes * (means - ranks.mean()) ** 2).sum())
    within = float(((ranks - np.repeat(means, sizes)) ** 2).sum())
    return (len(ranks) - 1) * between / (between + within), means, within


def _special_functions() -> Any:
    try:
        from scipy import special
    except ImportError as error:
        raise ImportError(
            'Statistical tests need scipy. Run pip install ".[report]" in a clone of opgraph.'
        ) from error
    return special
