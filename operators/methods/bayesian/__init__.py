"""Operators that choose what to evaluate by a Gaussian process of the results so far."""
