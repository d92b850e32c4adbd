import pytest

import opgraph as og
from opgraph.algorithms import es
from opgraph.cli.prompt import Prompt
from opgraph.problems import Sphere


@pytest.fixture
def session(cli):
    """Type commands, and return the answer to each."""

    def talk(*commands, words="es mu=2 lam=4 Sphere n=2 --seed 1"):
        shown = cli(f"debug {words}", script="\n".join(commands) + "\n").stdout
        return [part.partition("\n")[2].strip() for part in shown.split("(opgraph) ")[1:-1]]

    return talk


def test_moving_and_looking(session):
    said = session("b mutate", "c", "graph", "w", "s", "", "back 2", "n", "scope", "last")
    assert said[1].splitlines()[-1].startswith("-> mutate")
    assert "-> * mutate" in said[2]
    assert said[3].splitlines()[-1].split()[:2] == ["->", "generations/mutate"]
    assert "wrote   offspring/solution" in said[4]
    assert "added   offspring/quality" in said[5]
    assert "-> mutate" in said[6]
    assert said[7].startswith("generations/mutate (replayed)")
    assert "offspring: 4 individuals" in said[8]
    assert said[9] in said[7]


def test_conditions_and_watches(session):
    said = session(
        "until analyze if generation == 3", "p generation", "b",
        "b if offspring/quality.min() < 1", "c", "offspring/quality.min() < 1", "delete 1",
        "watch best_quality", "c",
    )  # fmt: skip
    assert said[1:3] == ["3", "There are no breakpoints."]
    assert said[4].startswith("generations/evaluate") and said[5] == "True"
    assert "Breakpoint: watch best_quality" in said[8] and "(was " in said[8]


def test_editing(session):
    said = session(
        "until evaluate", "set solution = 1", "set offspring/2/solution = [3, 4]", "s",
        "p quality.tolist()", "set lam = lam/mu + 5", "until analyze if generation == 2",
        "len(offspring)",
    )  # fmt: skip
    assert (said[4], said[7]) == ("[2.0, 2.0, 25.0, 2.0]", "7")


def test_a_failing_operator_is_repaired_saved_and_opened_again(session):
    words = "model.py:faulty Sphere --generations 2"
    said = session("c", "set by = 2", "s", "save a.ckpt", words=words)
    assert "ZeroDivisionError" in said[0] and "-> divide" in said[0]
    said = session("p by", "c", "s", "limit generations=3", "out", words="a.ckpt")
    assert said[0] == "2" and "Finished: generations" in said[1] and "Finished" in said[2]
    assert "3 generations" in said[4]


def test_a_large_population_is_a_summary(session):
    words = "es mu=10000 lam=10000 Sphere n=100"
    said = session("until generations", "scope", "p population", "p solution", words=words)
    assert "10,000 individuals" in said[1]
    assert all(len(answer.splitlines()) < 20 for answer in said)


def test_no_mistake_ends_the_prompt(session):
    mistakes = {
        "stpe": "Did you mean 'step'",
        "s x": "whole number",
        "s 0": "at least 1",
        "b mutat": "Did you mean 'mutate'",
        "b if generaton > 1": "Did you mean 'generation'",
        "b if 1 +": "cannot read",
        "watch": "Write:",
        "delete 4": "no breakpoint 4",
        "p 1/0": "ZeroDivisionError",
        "p population/qualty": "Did you mean 'quality'",
        "set mu": "PATH = EXPR",
        "set solution[0] = 1": "PATH = EXPR",
        "set solution = [1, 2, 3]": "shape",
        "set quality = 'good'": "holds numbers",
        "limit evaluation=4": "Did you mean 'evaluations'",
        "save absent/a": "Cannot write",
        "c": "limit evaluations=",
    }
    said = session("until generations", *mistakes, "p mu")
    for answer, message in zip(said[1:-1], mistakes.values(), strict=True):
        assert answer.startswith("Error: ") and message in answer
    assert said[-1] == "2"


def test_completion():
    run, engine = og.Run(es(), Sphere(2)), og.DebugEngine(breakpoints=["mutate"])
    run.execute(engine)
    prompt = Prompt(run, engine)

    def complete(line):
        return prompt.completedefault(line.split(" ")[-1], line, 0, 0)

    assert prompt.completenames("ba") == ["back"]
    assert complete("b sel") == ["select_parents", "select_survivors"]
    assert complete("until generations/m") == ["generations/mutate"]
    assert complete("p offspring/s") == ["offspring/sigma", "offspring/solution"]
    assert complete("b mutate if gen") == ["generation"]
    assert complete("limit ta") == ["target="]
