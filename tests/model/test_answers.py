"""A program's output is read as it is meant, or refused."""

import sys

import numpy as np
import pytest

import opgraph as og
from opgraph.algorithms import es
from opgraph.base.decoding import decoded
from opgraph.model.outcome import Shape
from opgraph.model.programs.answers import answer_in


def read(text, count, *patterns):
    return list(answer_in(text, patterns, Shape(count, 0, 0, 0)).quality)


@pytest.mark.parametrize(
    ("text", "count", "patterns"),
    [
        ("12\n-0,5", 2, ()),
        ("12\n+1,5E+02", 2, ()),
        ("1,05", 2, ()),
        ("0,5\n12", 2, ()),
        ("7\n0,5\n12", 3, ()),
        ("1,5;2,5", 2, ()),
        ("1,5 2,5\n3,5 4,5", 4, ()),
        ("12\n1,234.5", 2, ()),
        ("cost = 3,14", 2, [r"cost = (\S+)"]),
        ("cost = 3,14", 1, [r"cost = ([\d.]+)"]),
        ("cost = 3,14", 1, [r"([\d.]+)$"]),
    ],
)
def test_what_may_be_a_decimal_comma_is_refused(text, count, patterns):
    with pytest.raises(ValueError, match="decimal comma"):
        read(text, count, *patterns)


@pytest.mark.parametrize(
    ("text", "patterns"),
    [
        ("done\n3,14", ()),
        ("12\n3, 14", ()),
        ("12\n3.0,14.0", ()),
        ("cost = 3,14", [r"(\S+),(\S+)"]),
        ("a=3.0,14.0", [r"a=([\d.]+)", r"([\d.]+)$"]),
        ("run-3 took 14.", [r"(\d+) took (\d+)"]),
    ],
)
def test_commas_between_numbers(text, patterns):
    assert read(text, 2, *patterns) == [3, 14]


@pytest.mark.parametrize(
    ("number", "pattern"),
    [("1.5e-3", r"= ([\d.]+)"), ("3.14", r"= (\d+)"), ("-2.5", r"([\d.]+)$"), ("1e-3", r"(\d+)$")],
)
def test_a_pattern_that_cuts_a_number(number, pattern):
    with pytest.raises(ValueError, match=r"only a part of.*\(\\S\+\)"):
        read(f"cost = {number}", 1, pattern)
    assert read(f"cost = {number}", 1, r"= (\S+)") == [float(number)]


def test_fuzzed_numbers_are_read_rightly_or_refused():
    rng, accepted = np.random.default_rng(1), 0
    for _ in range(1500):
        values = (rng.normal(size=rng.integers(1, 5)) * 30).round(rng.integers(3)).tolist()
        mark = rng.choice([".", ","])
        gaps = rng.choice([" ", "\n", ";", "\t", ", ", "\n\n"], len(values))
        words = [format(value, rng.choice(["g", ".3f", "e"])) for value in values]
        text = "".join(w.replace(".", mark) + gap for w, gap in zip(words, gaps, strict=True))
        try:
            found = read(rng.choice(["", "step 1\n", "17\n"]) + text, len(values))
        except ValueError as error:
            assert mark == "," and "decimal comma" in str(error), text
        else:
            accepted += 1
            assert found == values, text
    assert accepted > 700


@pytest.mark.parametrize(
    ("piece", "end"), [("1", "x"), ("\r", "x"), ("\n", "]"), ("[log] a]\n", ""), (" ", "}")]
)
def test_long_output_takes_linear_time(piece, end):
    with pytest.raises(ValueError, match="neither numbers nor JSON"):
        read(decoded(f"a\n{piece * 300_000}{end}".encode()), 1)


def test_a_wrong_count_is_answered_with_the_declaration():
    def run(constraints):
        command = og.Command([sys.executable, "-S", "-c", "print(1, -2, -3)"])
        problem = og.Problem(command, og.Real(0, 1, n=1), constraints=constraints)
        return og.Run(es(), problem, seed=1, stop=og.Stop(evaluations=1)).execute()

    with pytest.raises(og.EvaluationError, match="as with constraints=2") as caught:
        run(1)
    assert "worst" not in str(caught.value)
    assert run(2).feasible
