"""Every kernel gives the same bits compiled and uncompiled.

The arguments are recorded from the runs of `opgraph compile`, and replayed as they are and with odd
numbers among them. A kernel that those runs miss needs a variant in `opgraph/cli/samples.py`.
"""

import collections
import contextlib
import importlib
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import opgraph as og
from opgraph import registry
from opgraph.base.kernels import forms, settings
from opgraph.base.kernels.arguments import kind_of
from opgraph.base.kernels.arithmetic import STAND_INS, MustCompile
from opgraph.base.kernels.forms import Kernel
from opgraph.cli import samples

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(settings.never_compile(), reason="Nothing is compiled."),
]

ODD = ([np.nan], [np.inf, -np.inf], [0.0, -0.0], [1e38, 1e9], [1.7e308, -1.7e308, 5e-324], [1.0])
#: Per kernel and types of its arguments.
REPLAYS = 30
#: A replay is given up after so many thousand passes of loops.
PATIENCE = 25


def all_kernels():
    root, found = Path(og.__file__).parent.parent, {}
    for package in ("opgraph", "operators", "algorithms", "problems"):
        for path in sorted((root / package).rglob("*.py")):
            if re.search(r"^\s*@(\w+\.)?(kernel|inline)\b", path.read_text(), re.MULTILINE):
                parts = path.relative_to(root).with_suffix("").parts
                name = ".".join(
                    ("opgraph", *(p for p in parts if p not in ("opgraph", "__init__")))
                )
                values = vars(importlib.import_module(name)).values()
                found |= dict.fromkeys(value for value in values if isinstance(value, Kernel))
    return list(found)


def name_of(kernel):
    return f"{kernel.__module__}.{kernel.__name__}"


def copied(value, change=lambda array: None):
    """Copy arguments with their layout, and let `change` edit the arrays."""
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(copied(item, change) for item in value)
    if not isinstance(value, np.ndarray):
        return value
    copy = value.copy("K") if value.flags.forc else np.stack([value] * 2, -1).copy()[..., 0]
    change(copy)
    copy.flags.writeable = value.flags.writeable
    return copy


def spoiled(args, rng):
    """Put odd numbers into one of the arrays of floats."""
    arrays = []
    args = copied(args, lambda array: arrays.append(array) if array.dtype == float else None)
    if arrays:
        array, odd = arrays[rng.integers(len(arrays))], ODD[rng.integers(len(ODD))]
        writeable, array.flags.writeable = array.flags.writeable, True
        places = rng.random(array.shape) < rng.choice([0.05, 0.3, 1.0])
        array[places] = rng.choice(odd, places.sum())
        array.flags.writeable = writeable
    return args


def record(kernels):
    """Return calls by kernel: of each run the first, second, fourth and so on."""
    calls, counts = collections.defaultdict(list), collections.Counter()

    def recorder(kernel):
        def call(*args, **kwargs):
            args += tuple(kwargs[name] for name in kernel._names[len(args) :] if name in kwargs)
            counts[kernel] += 1
            if counts[kernel].bit_count() == 1:
                try:
                    calls[kernel, kind_of(args)].append(copied(args))
                except MustCompile:
                    calls[kernel, None].append(copied(args))
            return kernel.compiled().call(*args)

        return call

    with contextlib.ExitStack() as stack, warnings.catch_warnings(action="ignore"):
        for kernel in kernels:
            kernel.forward_to(recorder(kernel))
            stack.callback(kernel.forward_to, kernel._first_target)
        groups = [*map(samples.of_algorithm, registry.entries("algorithms")), samples.of_the_rest()]
        for group in groups:
            for run in group:
                run()
                counts.clear()
    return calls


def leaves(value):
    return (
        [leaf for item in value for leaf in leaves(item)] if isinstance(value, tuple) else [value]
    )


def outcome(function, args):
    """Return all that a call returns or may have changed, or the message that it raises."""
    args = copied(args)
    try:
        return leaves((function(*args), args))
    except ValueError as error:
        if isinstance(function.__self__, Kernel) and not forms._is_deliberate(error):
            raise
        return [str(error)]


def differs(a, b):
    """Tell for each entry whether its bits differ. The sign of NaN is not defined."""
    a, b = np.asarray(a), np.asarray(b)
    if a.dtype.kind != "f":
        return a != b
    return ((a != b) | (np.signbit(a) != np.signbit(b))) & ~(np.isnan(a) & np.isnan(b))


class Comparer:
    def __init__(self, kernels, monkeypatch):
        self.reached, self.running, self.filling, self.patience = set(), set(), 0, 0
        monkeypatch.setattr(forms, "_attend", self.attend)
        for make in (np.empty, np.empty_like):
            monkeypatch.setitem(STAND_INS, make, self.filled(make))
        as_callee = Kernel.as_callee
        monkeypatch.setattr(Kernel, "as_callee", lambda k: self.watched(k, as_callee(k)))
        for kernel in kernels:
            monkeypatch.setattr(kernel, "_python", None)

    def attend(self):
        self.patience -= 2
        if self.patience < 0:
            raise TimeoutError

    def filled(self, make):
        def make_and_fill(*args, **kwargs):
            array = make(*args, **kwargs)
            array.fill(self.filling)
            return array

        return make_and_fill

    def watched(self, kernel, function):
        def call(*args, **kwargs):
            self.running.add(kernel)
            return function(*args, **kwargs)

        return call

    def uncompiled(self, kernel, args, filling):
        self.filling, self.patience = filling, PATIENCE * (1 if kernel in self.reached else 40)
        return outcome(kernel.uncompiled, args)

    def difference(self, kernel, args):
        """Describe how the forms differ, but for what is left of `np.empty`."""
        self.running = set()
        ours, theirs = self.uncompiled(kernel, args, 0), outcome(kernel.compiled().call, args)
        self.reached |= self.running
        shapes = [
            [(type(x), np.shape(x), getattr(x, "dtype", None)) for x in side]
            for side in (ours, theirs)
        ]
        if shapes[0] != shapes[1]:
            return f"returns {shapes[0]} uncompiled and {shapes[1]} compiled"
        if any(differs(a, b).any() for a, b in zip(ours, theirs, strict=True)):
            again = self.uncompiled(kernel, args, 1)
            for i, (a, b, c) in enumerate(zip(ours, theirs, again, strict=True)):
                if (wrong := differs(a, b) & ~differs(a, c)).any():
                    return f"item {i} is {np.asarray(a)[wrong][:3]}, not {np.asarray(b)[wrong][:3]}"
        return None


def callees(kernel):
    found = [kernel]
    for one in found:
        names = one.py_func.__code__.co_names
        values = [one.py_func.__globals__.get(name) for name in names]
        found += [value for value in values if isinstance(value, Kernel) and value not in found]
    return set(found)


def test_every_kernel_gives_the_same_bits_in_both_forms(monkeypatch):
    kernels, rng, faults = all_kernels(), np.random.default_rng(1), {}
    calls = record(kernels)
    comparer = Comparer(kernels, monkeypatch)
    eager = {kernel for kernel in kernels if any(k.eager for k in callees(kernel))}
    for (kernel, kinds), recorded in calls.items():
        if kinds is None and kernel not in eager:
            faults[name_of(kernel)] = "takes an argument for which it is always compiled"
        if kinds is None or kernel in eager:
            continue
        within = callees(kernel)
        for turn, i in enumerate(
            np.resize(rng.permutation(len(recorded)), 2 * REPLAYS + len(recorded))
        ):
            if turn >= 2 * REPLAYS and within <= comparer.reached:
                break  # Until then it is searched for a call that reaches the rest.
            is_odd = min(REPLAYS, len(recorded)) <= turn < 2 * REPLAYS
            try:
                fault = comparer.difference(
                    kernel, spoiled(recorded[i], rng) if is_odd else recorded[i]
                )
            except TimeoutError:
                continue
            except (MustCompile, *forms._SLIPS) as error:  # The call would be left to the compiler.
                is_chance = is_odd or "last bit" in str(error)
                fault = None if is_chance else f"makes a run wait for the compiler: {error!r}"
            if fault:
                faults.setdefault(name_of(kernel), fault + " with odd numbers" * is_odd)
    only_compiled = set().union(*map(callees, eager))
    for kernel in set(kernels) - comparer.reached - only_compiled:
        faults.setdefault(name_of(kernel), "is not reached")
    assert len(comparer.reached) > 100
    assert not faults, "\n".join(f"{name} {fault}" for name, fault in sorted(faults.items()))
