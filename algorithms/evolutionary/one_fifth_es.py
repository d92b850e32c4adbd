"""Rechenberg's (1+1)-ES with the 1/5 success rule (Teufl 2014, section 2.2.1)."""

from opgraph import Graph, Loop, Var
from opgraph import operators as op
from opgraph.toolkit import check_number, checked


@checked
def one_plus_one_es(*, sigma: float | None = None) -> Graph:
    """One parent, one child and one step size under the 1/5 success rule, for real vectors.

    `sigma` is the first step size in the variables' own units. By default steps are shares of each
    variable's range, and start at a quarter. The run ends when the quality no longer changes.
    """
    relative = sigma is None
    first = 0.25 if sigma is None else check_number("sigma", sigma, 0.0, 1e300, above=True)
    generation = {
        "select_parents": op.BestSelector(count=1, on="population"),
        "recombine": op.Clone(),
        "mutate": op.NormalMutation(sigma=Var("sigma"), relative=relative),
        "evaluate": op.Evaluate(on="offspring"),
        "update_sigma": op.OneFifthRule(relative=relative, on="offspring"),
        "add_parents": op.Merge(sources=("offspring", "parents"), into="offspring"),
        "select_survivors": op.BestSelector(count=1, on="offspring", into="population"),
        "analyze": op.QualityAnalyzer(on="population"),
        "analyze_sigma": op.VariableAnalyzer(name="sigma"),
        "stop_on_stagnation": op.StopOnStagnation(on="population"),
    }
    return Graph(
        {
            "parameters": op.Assign(values={"first_sigma": first}),
            "create": op.Create(count=1),
            "create_step_size": op.Copy(source="first_sigma", into="sigma"),
            "evaluate_initial": op.Evaluate(on="population"),
            "generations": Loop(generation),
        }
    )
