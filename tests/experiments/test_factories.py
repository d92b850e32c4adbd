"""Problems that a function makes."""

import functools
import pickle
import threading

import cloudpickle
import pytest

import opgraph as og
from opgraph.experiments import StudyError


def locked(shift):
    lock = threading.Lock()

    def cost(x):
        with lock:
            return abs(x - shift).sum()

    return og.Problem(cost, og.Real(-1, 1, n=2))


def test_an_objective_that_cannot_be_pickled_is_made_again(study, run):
    made = study(problems=[{"use": locked, "grid": {"shift": [0, 5]}}], repetitions=1)
    far = run(made).find(problem="locked(shift=5)").runs[0]
    again = pickle.loads(cloudpickle.dumps(made.new_run(far)))
    assert again.execute().best_quality == far.best_quality >= 8


def test_a_factory_in_a_file_takes_a_grid_over_its_first_parameter(study, run, tmp_path):
    file = tmp_path / "made_by_factory.py"
    file.write_text(
        "import opgraph as og\n"
        "def make(level, n=1):\n    return og.Problem(lambda x: level * len(x), og.Real(0, 1, n=n))\n"
    )
    entry = {"use": f"{file}:make", "n": 3, "grid": {"level": [1, 2]}}
    results = run(study(problems=[entry], repetitions=1))
    assert [c.values[0] for c in results.configurations] == [3, 6]


def test_a_grid_over_a_ready_problem_names_a_remedy_that_works(study, run):
    def cost(x, a=0):
        return a

    space, grid = og.Real(0, 1), {"a": [1, 2]}
    for entry in ({"use": og.Problem(cost, space)}, {"use": cost, "bounds": [0, 1]}):
        with pytest.raises(StudyError, match="lambda a: og.Problem"):
            study(problems=[entry | {"grid": grid}])
    entry = {"use": lambda a: og.Problem(functools.partial(cost, a=a), space), "grid": grid}
    assert [c.values[0] for c in run(study(problems=[entry])).configurations] == [1, 2]


@pytest.mark.slow
def test_the_problems_of_ioh_run_on_workers(study):
    ioh = pytest.importorskip("ioh")
    entries = [
        {"use": ioh.get_problem, "dimension": 3, "grid": {"fid": [1, 8]}},
        {"use": lambda: ioh.get_problem("OneMax", 1, 9, ioh.ProblemClass.PBO), "name": "bits"},
    ]
    *bbob, bits = study(problems=entries).run(workers=1, progress=False).configurations
    for fid, its in zip([1, 8], bbob, strict=True):
        assert its.values[0] == ioh.get_problem(fid, 1, 3)(its.runs[0].best_solution)
    assert bits.maximize
    assert bits.values[0] == bits.runs[0].best_solution.sum()
    with pytest.raises(StudyError, match="give the function that makes them"):
        study(problems={"ready": ioh.get_problem(1, 1, 3)})
