"""Every change of behaviour shows in the fingerprint, and neither layout nor use does."""

import ast
import contextlib
import copy
import io
import os
import pickle
import random
import subprocess
import sys
import threading
import tokenize
import types

import cloudpickle
import numpy as np
import pytest

import opgraph as og
from opgraph.model.fingerprint import bulk, changed, differences, fingerprint
from opgraph.model.fingerprint.parts import Inspector
from opgraph.problems import Ackley

pd = pytest.importorskip("pandas")
PROGRAM = """
import collections, dataclasses, datetime, enum, functools, itertools, pathlib, re, types
import numpy as np
import pandas as pd

SCALE = 2.5
WEIGHTS = {"a": 1, "b": 3, 7: 2}
PRIMES = frozenset([2, 3, 5])
WORDS = {"pear", "fig", "lime"}
TABLE = np.array([[1.0, 2.0], [3.0, 4.0]])
FRAME = pd.DataFrame({"u": [1.0, 4.0], "v": ["k", "mm"]}, index=[10, 20])
SETTINGS = types.SimpleNamespace(gain=3, shape=np.sin, path=pathlib.Path("12"))
DAY, PATTERN = datetime.date(2020, 3, 4), re.compile("i")
DATA = pathlib.Path(__file__).parent / "data.csv"
TERMS = [lambda v: v * 2, lambda v: v - 3]
Pair = collections.namedtuple("Pair", "left right")
PAIR = Pair(4, [6, 8])
CALLS, LOG, NOTES, TICKS = 0, [], [], itertools.count()
STATE = {"calls": 0, "offset": 9}
BY_KIND, SUMS, MEMO = collections.defaultdict(list), np.array([0.0, 5.0]), {}

class Mode(enum.Enum):
    LOW = 2
    HIGH = 11

@dataclasses.dataclass(slots=True)
class Part:
    mass: float
    uses: int = 0

    def weigh(self):
        self.uses += 1
        return self.mass * 3

class Simulator:
    bias, runs = 4, 0

    def __init__(self, stiffness):
        self.set_stiffness(stiffness)
        self.parts, self.seen = [Part(1.5), Part(2.5)], []
        self.itself = self

    def set_stiffness(self, stiffness):
        self.stiffness = stiffness

    @property
    def twice(self):
        return 2 * self.stiffness

    @functools.cached_property
    def mass(self):
        return self.parts[0].mass + 1

    def __call__(self, x):
        self.last = x
        self.seen.append(x)
        type(self).runs += 1
        return self.twice * x[0] + sum(p.weigh() for p in self.parts) + self.bias * self.mass

def note(log, value):
    log.append(value)

@functools.cache
def power(n):
    return 1 if n < 1 else 2 * power(n - 1)

def guarded(value, floor=1, *, top=40):
    try:
        if value > 0 and (value < top or floor > 3):
            return value / (floor - 1)
    except ZeroDivisionError:
        return value + 5
    return -value if value < -2 else top

def make(offset, simulator):
    count = 0

    def objective(data, x, history, *, shift=6):
        global CALLS
        nonlocal count
        CALLS += 1
        count += 1
        STATE["calls"] += 1
        SUMS[0] += 1
        LOG.append(next(TICKS))
        note(NOTES, x)
        history += [x]
        BY_KIND["plain" if x[0] > 0 else "odd"].append(DATA)
        MEMO[tuple(x)] = count
        scaled = TABLE * SCALE
        scaled[0] = x
        return [
            offset + shift * data[1] + data[0] + STATE["offset"] * SUMS[1],
            scaled.tolist(),
            [(key, weight * x[1]) for key, weight in WEIGHTS.items()],
            sum(PRIMES) + power(3) + Mode.HIGH.value + DAY.toordinal(),
            sorted(PATTERN.sub("y", word) for word in WORDS),
            FRAME.to_dict(),
            SETTINGS.gain * SETTINGS.shape(x[0]) + int(SETTINGS.path.name),
            [term(guarded(v)) for term in TERMS for v in x.tolist()],
            PAIR.left - PAIR.right[1] + simulator(x),
        ]

    return objective

objective = functools.partial(make(7, Simulator(1.25)), [1, 2], history=[])
"""
POINTS = [[0.5, -3.0], [-1.0, 50.0], [2.0, 39.5]]


def built(source, file="/project/model.py"):
    names = {"__name__": "__main__", "__file__": file}
    exec(compile(source, file, "exec"), names)
    return names["objective"]


def behaviour(objective):
    return repr([objective(np.array(x)) for x in POINTS])


def mutated(tree, rng):
    """Change a constant, an operator, a function or the order of some items."""
    tree = copy.deepcopy(tree)
    nodes = list(ast.walk(tree))
    while True:
        match node := rng.choice(nodes):
            case ast.Constant(value=int() | float()):
                node.value += rng.choice([1, 2, -1])
            case ast.Constant(value=str()):
                node.value += "1"
            case ast.BinOp():
                node.op = ast.Sub() if isinstance(node.op, ast.Add) else ast.Add()
            case ast.Compare():
                node.ops = [ast.Gt() if isinstance(node.ops[0], ast.Lt) else ast.Lt()]
            case ast.Attribute(attr="sin" | "HIGH" | "left"):
                node.attr = {"sin": "cos", "HIGH": "LOW", "left": "right"}[node.attr]
            case ast.List(elts=[_, _, *_]):
                node.elts.reverse()
            case ast.Dict(keys=[_, _, *_]):
                node.keys.reverse()
                node.values.reverse()
            case _:
                continue
        return ast.unparse(tree)


def laid_out_anew(source, rng):
    """Add docstrings, comments and line breaks, and rename a local variable."""
    tree = ast.parse(source.replace("scaled", rng.choice(["scaled", "grid"])))
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and rng.random() < 0.5:
            node.body.insert(0, ast.Expr(ast.Constant(f"Text {rng.random()}")))
    text = ast.unparse(tree)
    lines, depth, breaks = text.splitlines(), 0, []
    for token in tokenize.generate_tokens(io.StringIO(text).readline):
        if token.type == tokenize.OP:
            depth += (token.string in "([{") - (token.string in ")]}")
        if token.string.strip() and depth and rng.random() < 0.3:
            breaks.append(token.end)
    for row, column in reversed(breaks):
        lines[row - 1] = f"{lines[row - 1][:column]}  # why\n{lines[row - 1][column:]}"
    return "\n".join(line + "\n# A remark\n" * (rng.random() < 0.2) for line in lines)


def test_every_change_of_behaviour_is_seen():
    rng, tree, original = random.Random(1), ast.parse(PROGRAM), built(PROGRAM)
    mark, expected, count = fingerprint(original), behaviour(original), 0
    for source in dict.fromkeys(mutated(tree, rng) for _ in range(250)):
        try:
            objective = built(source)
            its, found = fingerprint(objective), behaviour(objective)
        except Exception:
            continue
        if found != expected:
            count += 1
            assert differences(mark.parts, its.parts)
            assert changed(mark.digest, its.digest), set(source.split("\n")) - set(
                ast.unparse(tree).split("\n")
            )
    assert count > 70


def test_layout_and_place_do_not_count():
    rng, mark = random.Random(2), fingerprint(built(PROGRAM))
    for i in range(20):
        assert fingerprint(built(laid_out_anew(PROGRAM, rng), f"/moved/{i}/copy.py")) == mark


def test_what_the_objective_updates_does_not_count():
    objective = built(PROGRAM)
    mark = fingerprint(objective)
    behaviour(objective)
    assert objective.func.__globals__["CALLS"] == len(objective.keywords["history"]) == 3
    assert fingerprint(objective) == mark


def test_every_process_gets_the_same():
    source = PROGRAM.replace(
        "sum(PRIMES)", "sum(PRIMES) + SIZES['fig'] + (x[0] in {'p', 'q', 'r'})"
    )
    source += "SIZES = {word: len(word) for word in WORDS}\n"
    script = f"{source}from opgraph.model.fingerprint import *\nprint(fingerprint(objective))"
    script = f"__file__ = '/p/m.py'\nexec(compile({script!r}, __file__, 'exec'))"
    for seed in "12":
        env = os.environ | {"PYTHONHASHSEED": seed}
        shown = subprocess.check_output([sys.executable, "-c", script], env=env, text=True)
        assert shown.strip() == str(fingerprint(built(source)))


def test_the_members_of_a_module_of_ones_own_count_as_far_as_they_are_named():
    def mark(**members):
        vars(helpers := types.ModuleType("helpers")).update(members)
        return fingerprint(lambda x: helpers.shape(x) + helpers.offset)

    first = mark(shape=abs, offset=1)
    assert mark(shape=abs, offset=1, unused=2) == first
    assert len({first, mark(shape=abs, offset=2), mark(shape=lambda x: -x, offset=1)}) == 3


def test_the_args_of_minimize_count_unless_they_are_a_log():
    from opgraph.algorithms import minimize

    def misfit(x, data, log):
        log.append(x)
        return float(x[0] - np.sum(np.asarray(data)))

    def mark(data):
        result = minimize(misfit, [(0, 1)], args=(data, log), evaluations=3, seed=1)
        return fingerprint(result.problem.function)

    log, kinds = [], (list, np.array, pd.Series, pd.DataFrame)
    assert len({mark(kind([1, last])) for kind in kinds for last in (2, 3, 2)}) == 8


def test_a_problem_or_operator_counts_by_its_settings():
    class Shifted(Ackley):
        def __init__(self, n, by):
            super().__init__(n)
            self._by = by

    @og.operator(writes="solution")
    def nudge(solution, *, by=1):
        return solution + by

    def things():
        return [Ackley(2), Ackley(3), Shifted(2, 0), Shifted(2, 1), Shifted(3, 1), nudge(by=2)]

    used = [*things(), nudge(), og.Graph([nudge()]), og.Graph([nudge(by=2)])]
    used[2].evaluate([[0, 0]])
    marks = list(map(fingerprint, used))
    assert len(set(marks)) == len(marks) and list(map(fingerprint, things())) == marks[:6]


def test_the_objects_of_libraries_count_by_their_data_and_not_by_their_use():
    interpolate = pytest.importorskip("scipy.interpolate")
    sparse = pytest.importorskip("scipy.sparse")
    cases = [
        (lambda k: interpolate.CubicSpline([0, 1, 2], [0, 1, k]), lambda it: it(0.5)),
        (lambda k: sparse.csr_array([[0, k]]), lambda it: it.sum() + it.max()),
        (lambda k: np.ma.masked_equal([2, 3], k), lambda it: it.sum()),
        (lambda k: np.array([(1, k)], np.dtype("i1, f8", align=True)), np.sort),
        (lambda k: pd.DataFrame({k: [1]}), lambda it: it.describe()),
    ]
    for make, use in cases:
        mark = fingerprint(thing := make(2))
        use(thing)
        assert fingerprint(thing) == mark == fingerprint(pickle.loads(cloudpickle.dumps(thing)))
        assert fingerprint(make(3)) != mark


def test_odd_objects_do_no_harm(tmp_path):
    class Hostile:
        def __getattribute__(self, name):
            raise RuntimeError(name)

        __repr__ = __eq__ = __len__ = __array__ = None

    def odd(last):
        chain = last
        for _ in range(3000):
            chain = [chain]
        (circle := [1]).append(circle)
        things = [Hostile(), Hostile, threading.Lock(), file, iter("ab"), object(), "\ud800", np]
        things += [10**5000, np.array(None), np.zeros((0, 2)), og.Command("x", template="gone")]
        return lambda x: (things, circle, chain, np.random.default_rng(), run)

    run = og.Run(og.Graph([]), Ackley(2))
    with (tmp_path / "log").open("w") as file:
        assert fingerprint(odd(1)) == fingerprint(odd(1)) != fingerprint(odd(2))


def test_fingerprints_of_another_python_cannot_be_compared():
    mark = fingerprint(abs).digest
    assert changed(mark, fingerprint(max).digest) and not changed(mark, f"cpython-27-{'0' * 16}")


@pytest.mark.parametrize(
    ("old", "new", "names"),
    [
        ("SCALE = 2.5", "SCALE = 3", "SCALE"),
        ("[6, 8]", "[6, 9]", "PAIR"),
        ("value + 5", "value + 6", "guarded"),
        ("self.mass * 3", "self.mass * 4", "Part.weigh"),
        ("Simulator(1.25)", "Simulator(2)", "Simulator.stiffness"),
        ("make(7,", "make(8,", "offset"),
        ("shift * data", "shift / data", "objective"),
    ],
)
def test_what_differs_is_named_and_not_what_uses_it(old, new, names):
    before, after = (fingerprint(built(it)).parts for it in (PROGRAM, PROGRAM.replace(old, new)))
    assert differences(before, after) == f" What differs: {names}."


@pytest.mark.parametrize(
    ("line", "counts"),
    [
        ('print(f"{time.time() - K:.1f}s", file=sys.stderr) if x else None', False),
        ("print(round(time.time() - K, 1), x)", False),
        ("log.info('%s', time.time() - K); logging.warning(K)", False),
        ("with open(f'log{K}', 'a') as file: file.write('x')", False),
        ("open(NAME, mode='w')", False),
        ("np.multiply(x, x, out=W); return W.sum()", False),
        ("print(K); return K", True),
        ("print(y := K * x); return y", True),
        ("y = K * x; print(y); return y", True),
        ("print(x.run(K))", True),
        ("print(K * x, file=open('input', 'w'))", True),
        ("print(K, file=x)", True),
        ("print(K); return [K for _ in x]", True),
        ("return round(K)", True),
        ("return np.log(K)", True),
        ("return open(NAME).read()", True),
        ("return open(NAME, 'r+').read()", True),
        ("np.multiply(x, W, out=W); return W.sum()", True),
        ("np.multiply(x, x, out=W, where=x); return W.sum()", True),
    ],
)
def test_what_is_only_shown_or_overwritten_does_not_count(line, counts):
    source = (
        "import logging, pathlib, sys, time, numpy as np\nlog = logging.getLogger('model')\n"
        "K = %d\nNAME, W = pathlib.Path(str(K)), np.full(2, K)\ndef objective(x):\n    "
    )
    first, second = (fingerprint(built(source % k + line)) for k in (1, 2))
    assert (first != second) == counts


LARGE = {
    "tuples": lambda k: [(i, str(i)) for i in range(999)] + [(0, k)],
    "records": lambda k: [{"a": i, "b": [np.float64(k if i == 700 else 0)]} for i in range(999)],
    "dict": lambda k: {(i, i): k if i == 700 else 0.0 for i in range(999)},
    "set": lambda k: {*map(str, range(999)), f"last {k}"},
    "frame": lambda k: pd.DataFrame({"s": [*map(str, range(999)), str(k)]}),
}


@pytest.mark.parametrize("make", LARGE.values(), ids=LARGE)
def test_large_plain_data_counts_without_being_taken_apart(make, monkeypatch):
    texts = []
    monkeypatch.setattr(Inspector, "text", lambda _, atom: texts.append(atom) or repr(atom))
    assert fingerprint(make(1)) == fingerprint(pickle.loads(pickle.dumps(make(1))))
    assert fingerprint(make(1)) != fingerprint(make(2))
    assert len(texts) < 100


def test_large_data_follows_the_rules_of_small_data():
    def mark(data, body="return DATA[x]", file="/project/model.py"):
        return fingerprint(built(f"DATA = {data}\ndef objective(x): {body}", file))

    up, down = (f"dict.fromkeys(range(200)[::{step}])" for step in (1, -1))
    assert mark(up) == mark(down) and mark(up, "return list(DATA)") != mark(
        down, "return list(DATA)"
    )
    assert mark("[__file__] * 200") == mark("[__file__] * 200", file="/moved/model.py")
    assert mark("[(1, 2), (3,)] * 99") != mark("[(1,), (2, 3)] * 99") != mark("[[1], [2, 3]] * 99")
    counted = [mark(f"[[{a}, {b}], *[0] * 200]", "DATA[0][0] += 1") for a, b in ("11", "21", "12")]
    assert counted[0] == counted[1] != counted[2]
    assert mark("[1] * 200 + [lambda: 1]") != mark("[1] * 200 + [lambda: 2]")


@pytest.mark.parametrize("view", [np.asarray, np.transpose, lambda it: it[::-1, 1:]])
def test_every_part_of_a_large_array_counts(view):
    values = np.zeros((1100, 1100), "u1")
    marks = {fingerprint(view(values))}
    for place in [(0, 1), (600, 7), (-1, -1)]:
        values[place] = 1
        marks.add(fingerprint(view(values)))
    assert len(marks) == 4 and fingerprint(values) != fingerprint(values.T)


def test_a_large_memory_map_counts_by_a_sample(tmp_path, monkeypatch):
    monkeypatch.setattr(bulk, "_MOST_MAPPED", 1 << 15)
    values = np.memmap(tmp_path / "data", "u1", "w+", shape=1 << 17)
    mark = fingerprint(values)
    values[1 << 15] = 1
    assert fingerprint(values) == mark
    values[1 << 16] = 1
    assert fingerprint(values) != mark


def test_a_call_with_keywords_counts_by_their_names_and_is_followed():
    assert fingerprint(lambda x: np.clip(x, min=1)) != fingerprint(lambda x: np.clip(x, max=1))
    objective = built(
        "LOG = []\ndef objective(x): LOG.append(np.sum(x, axis=0))\nimport numpy as np"
    )
    mark = fingerprint(objective)
    objective([1])
    assert fingerprint(objective) == mark


OPERATOR = """
import numpy as np
import opgraph as og

SCALES = {"wide": 2.0, "narrow": 0.5}

def step(size, rng, kind="wide"):
    return SCALES[kind] * rng.standard_normal(size) + 1

@og.operator(writes="solution")
def kick(solution, rng, generation, *, rate=0.25):
    scaled = solution + rate * step(solution.shape, rng)
    if generation > 1:
        scaled = np.sin(scaled) - step(1, rng, "narrow")
    return scaled * [1, 2] - 3
"""


def test_every_change_of_an_operators_behaviour_is_seen():
    def made(source):
        exec(source, names := {"__name__": "mine"})
        return names["kick"]()

    def effect(operator):
        graph = og.algorithms.es(mu=2, lam=3).insert_after("mutate", operator)
        return og.Run(graph, Ackley(2), seed=1, stop=og.Stop(generations=4)).execute().history

    rng, mark, expected = random.Random(3), fingerprint(made(OPERATOR)), effect(made(OPERATOR))
    marks = []
    for source in dict.fromkeys(mutated(ast.parse(OPERATOR), rng) for _ in range(80)):
        with contextlib.suppress(og.NodeError, og.GraphError):
            marks += [fingerprint(made(source)).digest] * (effect(made(source)) != expected)
    assert len(marks) > 15 and mark.digest not in marks
    assert {fingerprint(made(laid_out_anew(OPERATOR, rng))) for _ in range(10)} == {mark}
