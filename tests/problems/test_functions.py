import numpy as np
import pytest
from pymoo.problems import get_problem

from opgraph import problems

NAMES = ["Sphere", "Ellipsoid", "Rosenbrock", "Rastrigin", "Schwefel", "Griewank", "Ackley"]


@pytest.mark.parametrize("name", NAMES[2:])
def test_values_and_bounds_agree_with_pymoo(name):
    ours, theirs = getattr(problems, name)(7), get_problem(name.lower(), n_var=7)
    rows = ours.space.sample(50, np.random.default_rng(0))
    np.testing.assert_allclose(ours.evaluate(rows), theirs.evaluate(rows)[:, 0], rtol=1e-7)
    np.testing.assert_allclose(ours.space.upper, theirs.xu, rtol=0.03)


def test_quadratics():
    assert problems.Sphere(3).evaluate([[1, 2, 3]]) == 14
    assert problems.Ellipsoid(3).evaluate([[1, 2, 3]]) == pytest.approx(1 + 4e3 + 9e6)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("n", [1, 2, 131])
@pytest.mark.parametrize("moved", [False, True])
def test_optimum_and_independence_of_the_batch(name, n, moved):
    problem = getattr(problems, name)(n, shift=moved, rotation=moved)
    assert abs(problem.evaluate(problem.optimum)[0]) < 1e-8
    rows = problem.space.sample(37, np.random.default_rng(n))
    values = problem.evaluate(rows)
    assert values.min() > 0
    assert values.tolist() == [problem.evaluate(row)[0] for row in rows]
    assert values.tolist() == problem.evaluate(np.asfortranarray(rows)).tolist()


def test_given_shift_and_rotation():
    turn = np.array([[0.6, -0.8], [0.8, 0.6]])
    x = np.array([0.3, -1.2])
    moved = problems.Ellipsoid(2, shift=[1, 2], rotation=turn).evaluate(x)
    np.testing.assert_allclose(moved, problems.Ellipsoid(2).evaluate(turn @ (x - [1, 2])))
    np.testing.assert_allclose(problems.Sphere(9, rotation=True).evaluate(np.ones(9)), 9)
    with pytest.raises(ValueError, match="orthogonal"):
        problems.Sphere(2, rotation=2 * turn)
    with pytest.raises(ValueError, match="shift moves"):
        problems.Sphere(2, shift=6)
