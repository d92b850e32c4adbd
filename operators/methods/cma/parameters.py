"""The constants of CMA-ES, all derived here from the dimension and the number of samples."""

import math
from typing import Any, NamedTuple

import attrs
import numpy as np

from opgraph import Operator
from opgraph.operators.methods.cma.geometry import SPACES
from opgraph.toolkit import Array, check_integer, choice, flag


class Constants(NamedTuple):
    """The weights by rank and the learning rates, named as in Hansen's tutorial."""

    weights: Array
    mu_eff: float
    c_sigma: float
    d_sigma: float
    c_c: float
    c_1: float
    c_mu: float


def constants(
    n: int, lam: int, weights: str = "log", active: bool = True, diagonal: bool = False
) -> Constants:
    """Return the constants for `n` variables and `lam` samples.

    The better half has positive weights that sum to 1. With `active`, the rest has negative ones.
    The rates of a diagonal covariance are those of Akimoto and Hansen 2020.
    """
    mu, rank = lam // 2, np.arange(1.0, lam + 1)
    by_log = np.log((lam + 1) / 2 / rank)  # eq. 49
    best = {"log": by_log[:mu], "linear": mu + 1 - rank[:mu], "equal": np.ones(mu)}[weights]
    best, worst = best / best.sum(), by_log[mu:] / -by_log[mu:].sum()
    mu_eff = float(1 / np.square(best).sum())  # eq. 8

    c_sigma = (mu_eff + 2) / (n + mu_eff + 3)  # eq. 55, which has 5 for the 3
    d_sigma = 1 + c_sigma + 2 * max(0.0, math.sqrt((mu_eff - 1) / (n + 1)) - 1)  # eq. 55
    if diagonal:
        c_1 = 1 / (4 * (n + 1) ** 0.75 + mu_eff / 2)
        c_mu = c_1 * (mu_eff + 1 / mu_eff - 2 + lam / (2 * lam + 10))
        c_c = math.sqrt(mu_eff * c_1) / 2
    else:
        c_1 = min(2.0, lam / 3) / ((n + 1.3) ** 2 + mu_eff)  # eq. 57, less for lam < 6
        c_mu = 2 * (mu_eff + 1 / mu_eff - 1.75) / ((n + 2) ** 2 + mu_eff)  # after eq. 58
        c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)  # eq. 56
    c_mu = min(c_mu, 1 - c_1)

    negative = min(
        1 + c_1 / c_mu,  # eq. 50: the old matrix then needs no decay.
        1 + 2 / float(np.square(worst).sum()) / (mu_eff + 2),  # eq. 51
        (1 - c_1 - c_mu) / (n * c_mu),  # eq. 52: the matrix then stays positive definite.
    )
    by_rank = np.concatenate([best, negative * worst if active else np.zeros(lam - mu)])  # eq. 53
    return Constants(by_rank, mu_eff, c_sigma, d_sigma, c_c, c_1, c_mu)


@attrs.frozen(kw_only=True)
class DeriveCmaConstants(Operator):
    """Writes the weights and learning rates of CMA-ES, and `lam` where that is None.

    `samples`, the number drawn at a time, starts as `lam`.
    """

    on_population = False
    spaces = SPACES
    needs_objectives = "one"
    writes = ("lam", "samples", *Constants._fields)

    weights: str = choice("log", "linear", "equal")
    active: bool = flag(True)

    def apply(
        self, covariance: Array, lam: int | None = None, size_factor: float = 1.0
    ) -> tuple[Any, ...]:
        """Return the two sizes and the constants."""
        n = max(len(covariance), 1)
        default = round(
            (4 + int(3 * math.log(n))) * size_factor
        )  # eq. 48. Restarts set the factor.
        lam = default if lam is None else check_integer("lam", lam, 2)
        return lam, lam, *constants(n, lam, self.weights, self.active, covariance.ndim == 1)
