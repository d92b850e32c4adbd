"""Rotation angles against their definition."""

import itertools

import numpy as np
import pytest

from opgraph import operators as op
from opgraph.operators.variation.real.step_sizes.correlated import rotation
from opgraph.problems import Sphere


def test_rotation_is_the_product_of_plane_rotations():
    rng = np.random.default_rng(0)
    steps, angles = rng.normal(size=(3, 5)), rng.uniform(-3, 3, (3, 10))
    for step, own, turned in zip(steps, angles, rotation.rotate(steps, angles), strict=True):
        product = np.eye(5)
        for (p, q), angle in zip(itertools.combinations(range(5), 2), own, strict=True):
            plane = np.eye(5)
            plane[p, p] = plane[q, q] = np.cos(angle)
            plane[p, q], plane[q, p] = -np.sin(angle), np.sin(angle)
            product = product @ plane
        assert turned == pytest.approx(product @ step)


def test_angles_wrap_around():
    problem, ones = Sphere(2), np.ones((2000, 2))
    rng = np.random.default_rng(0)
    *_, angles = op.CorrelatedMutation().apply(ones, ones, np.full((2000, 1), np.pi), rng, problem)
    assert np.abs(angles).max() <= np.pi
    assert (angles % (2 * np.pi)).std() == pytest.approx(0.0873, rel=0.1)
