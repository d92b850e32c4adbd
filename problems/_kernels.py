"""Compiled loops of the test functions."""

import math

import numpy as np

from opgraph.toolkit import Array, inline, kernel

#: The Taylor coefficients of sin(pi * r) / r in r ** 2, highest first. For |r| <= 1/2 the rest of
#: the series is below 1e-17.
_SINE = tuple(
    (-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(10, -1, -1)
)


@inline
def _ripple(x: float) -> float:
    """Return 1 - cos(2 pi x). Unlike a call to the C library, this compiles to vector code."""
    r = x - np.rint(x)
    square, sine = r * r, 0.0
    for coefficient in _SINE:
        sine = sine * square + coefficient
    return float(2.0 * square * sine * sine)


@kernel
def _total(terms: Array) -> float:
    """Sum in a fixed order, with four partial sums so that the additions overlap."""
    a = b = c = d = 0.0
    whole = len(terms) - len(terms) % 4
    for j in range(0, whole, 4):
        a, b, c, d = a + terms[j], b + terms[j + 1], c + terms[j + 2], d + terms[j + 3]
    for j in range(whole, len(terms)):
        a += terms[j]
    return (a + b) + (c + d)


@kernel
def rastrigin(x: Array) -> Array:
    """Return the sum of x ** 2 + 10 * (1 - cos(2 pi x)) for each row."""
    out, terms = np.empty(len(x)), np.empty(x.shape[1])
    for i in range(len(x)):
        for j in range(len(terms)):
            terms[j] = x[i, j] * x[i, j] + 10.0 * _ripple(x[i, j])
        out[i] = _total(terms)
    return out


@kernel
def ackley(x: Array) -> Array:
    """Return 20 + e - 20 exp(-0.2 sqrt(mean(x ** 2))) - exp(mean(cos(2 pi x))) for each row."""
    n = x.shape[1]
    out, squares, ripples = np.empty(len(x)), np.empty(n), np.empty(n)
    for i in range(len(x)):
        for j in range(n):
            squares[j], ripples[j] = x[i, j] * x[i, j], _ripple(x[i, j])
        funnel = math.exp(-0.2 * math.sqrt(_total(squares) / n))
        out[i] = (20.0 - 20.0 * funnel) + (math.e - math.exp(1.0 - _total(ripples) / n))
    return out


@kernel
def griewank(x: Array) -> Array:
    """Return 1 + sum(x ** 2) / 4000 - prod(cos(x / sqrt(i))) for each row."""
    n = x.shape[1]
    turns = 1.0 / (2.0 * np.pi * np.sqrt(np.arange(1.0, n + 1)))
    out, squares, cosines = np.empty(len(x)), np.empty(n), np.empty(n)
    for i in range(len(x)):
        for j in range(n):
            squares[j], cosines[j] = x[i, j] * x[i, j], 1.0 - _ripple(x[i, j] * turns[j])
        product = 1.0
        for cosine in cosines:
            product *= cosine
            if abs(product) < 1e-30:  # It no longer matters, and subnormal numbers are slow.
                break
        out[i] = _total(squares) / 4000.0 - product + 1.0
    return out


@kernel
def rosenbrock(x: Array) -> Array:
    """Return the sum of 100 (x[j + 1] - x[j] ** 2) ** 2 + (1 - x[j]) ** 2 for each row."""
    out, terms = np.empty(len(x)), np.empty(x.shape[1] - 1)
    for i in range(len(x)):
        for j in range(len(terms)):
            terms[j] = 100.0 * (x[i, j + 1] - x[i, j] * x[i, j]) ** 2 + (1.0 - x[i, j]) ** 2
        out[i] = _total(terms)
    return out


@kernel
def schwefel(x: Array) -> Array:
    """Return the sum of 418.98... - x sin(sqrt(|x|)) for each row, with a penalty beyond 500."""
    out, terms = np.empty(len(x)), np.empty(x.shape[1])
    for i in range(len(x)):
        for j in range(len(terms)):
            inside = min(max(x[i, j], -500.0), 500.0)
            sine = 1.0 - _ripple(math.sqrt(abs(inside)) / (2.0 * np.pi) - 0.25)
            terms[j] = 418.982887272433 - inside * sine + (x[i, j] - inside) ** 2
        out[i] = _total(terms)
    return out


@kernel
def rotate(x: Array, transposed: Array) -> Array:
    """Return `x @ transposed`, summed in a fixed order. BLAS would let it depend on the batch."""
    out = np.zeros(x.shape)
    for i in range(x.shape[0]):
        for k in range(x.shape[1]):
            factor = x[i, k]
            for j in range(x.shape[1]):
                out[i, j] += factor * transposed[k, j]
    return out
