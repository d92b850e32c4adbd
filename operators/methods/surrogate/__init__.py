"""A linear-quadratic surrogate (after Hansen 2019, "A Global Surrogate Assisted CMA-ES").

The variable `surrogate` holds the latest evaluated `points`, their `values`, and the `model` that
was fitted to them. A row of values is the cost, then the constraints, then the equalities.
"""
