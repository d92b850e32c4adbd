"""A mistyped size is refused by the name under which it was given."""

import pytest

import opgraph as og
from opgraph.algorithms import de, es, paes, pso, sasegasa, with_async
from opgraph.base import sizes
from opgraph.problems import Sphere


@pytest.mark.parametrize(
    ("make", "name", "size"),
    [
        (paes, "archive_size", 10**8),
        (pso, "scouts", 10**8),
        (sasegasa, "villages", 10**5),
        (es, "mu", 10**6),
        (lambda **options: with_async(de(), **options), "in_flight", 10**6),
    ],
)
def test_the_error_names_the_parameter(make, name, size, monkeypatch):
    monkeypatch.setattr(sizes, "_memory", lambda: 8e9)
    with pytest.raises(ValueError, match=f"{name}(=| must be at most)"):
        og.Run(make(**{name: size}), Sphere(3000), stop=og.Stop(generations=1))
