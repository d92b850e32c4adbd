"""The workbench shows and steps what `auto()` has chosen."""

from opgraph.algorithms import minimize


def test_it_steps_back_and_ends_where_minimize_does(user):
    algorithm, problem = {"spec": "auto", "fields": {}}, {"spec": "Ackley", "fields": {"n": "2"}}
    user.do("start", algorithm=algorithm, problem=problem, seed="1", limits={"evaluations": "70"})
    user.move("step", "generation", "back", "step")
    assert "stages" in str(user.see()) and user.see("splice")
    user.move("run")
    run = user.workspace.debugger.run
    plain = minimize(
        run.problem.function, run.problem.space, vectorized=True, evaluations=70, seed=1
    )
    assert (run.evaluations, run.result.fun) == (70, plain.fun)
