"""Programs written against a release keep working: its examples, its manual and its whole surface."""

import ast
import importlib
import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest

import opgraph as og
from opgraph import cli

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
each_release = pytest.mark.parametrize(
    "release", sorted(path.name for path in HERE.glob("release-*"))
)


def surface(release):
    return (HERE / release / "surface.txt").read_text("utf-8").splitlines()


def current_programs():
    """Return what the tests of today's manual and examples run."""
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    blocks = (
        re.findall(r"^```python\n(.*?)^```", p.read_text("utf-8"), re.M | re.S) for p in pages
    )
    examples = (path.read_text("utf-8") for path in (ROOT / "examples").glob("*.py"))
    return {*map("\n".join, blocks), *examples}


def outdated_programs():
    current = current_programs()
    frozen = sorted([*HERE.glob("release-*/manual/*.txt"), *HERE.glob("release-*/examples/*.py")])
    return [path for path in frozen if path.read_text("utf-8") not in current]


@pytest.mark.slow
@pytest.mark.parametrize("program", outdated_programs(), ids=lambda path: "-".join(path.parts[-3:]))
def test_a_program_that_todays_manual_no_longer_runs(program, tmp_path):
    shutil.copytree(program.parent, tmp_path, dirs_exist_ok=True)
    done = subprocess.run([sys.executable, program], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@each_release
@pytest.mark.parametrize("name", ["demo.toml", "study.toml"])
def test_the_study_files_are_read(release, name):
    assert og.Experiment.from_file(HERE / release / "examples" / name).plan().rows


def resolve(name):
    """Return what a dotted name stands for, or the name of a field that instances have."""
    _, *parts = name.split(".")
    found = og
    for part in parts:
        is_listed = not inspect.ismodule(found) or part in found.__all__
        found = (
            getattr(found, part)
            if is_listed
            else importlib.import_module(f"{found.__name__}.{part}")
        )
    return found


def released_signature(text):
    """Return the parameters with the source text of their defaults."""
    tree = ast.parse(f"def f{text}: pass")
    given = tree.body[0].args
    given.defaults = [ast.Constant(ast.unparse(default)) for default in given.defaults]
    given.kw_defaults = [d and ast.Constant(ast.unparse(d)) for d in given.kw_defaults]
    names = {}
    exec(compile(ast.fix_missing_locations(tree), "surface", "exec"), names)
    return inspect.signature(names["f"]).parameters


def breaks(old, new):
    """Yield the parameters for which a released call would fail or mean something else."""
    for position, (name, was) in enumerate(old.items()):
        now = new.get(name)
        if was.kind in (was.VAR_POSITIONAL, was.VAR_KEYWORD):
            continue
        if now is None or now.kind not in (was.kind, was.POSITIONAL_OR_KEYWORD):
            yield f"{name} is not accepted"
        elif was.kind is not was.KEYWORD_ONLY and list(new).index(name) != position:
            yield f"{name} has moved"
        elif was.default is not was.empty:
            shown = re.sub(r"<.*?>", "...", repr(now.default))
            if now.default is now.empty or was.default not in (shown, "..."):
                yield f"{name} defaults to {shown}, not {was.default}"
    for name, now in new.items():
        variadic = now.kind in (now.VAR_POSITIONAL, now.VAR_KEYWORD)
        if name not in old and now.default is now.empty and not variadic:
            yield f"{name} is newly required"


#: Every call still works, and finds better answers. The old values can be asked for.
BETTER_DEFAULTS = {
    "release-1.0.0": [
        "cma_es: boundary defaults to 'hold', not 'fold'",
        "hype: mating defaults to 'uniform', not 'tournament'",
        "os_cma_es: boundary defaults to 'hold', not 'fold'",
    ],
    "release-1.1.0": ["minimize: cache defaults to None, not False"],
}


@each_release
def test_every_name_and_parameter_is_accepted(release):
    found = []
    for line in (line for line in surface(release) if line.startswith("opgraph.")):
        name, bracket, rest = line.partition("(")
        thing = resolve(name)
        if bracket:
            old, new = released_signature(bracket + rest), inspect.signature(thing).parameters
            found += [f"{name}: {fault}" for fault in breaks(old, new)]
    assert found == [f"opgraph.algorithms.{change}" for change in BETTER_DEFAULTS.get(release, [])]


@each_release
def test_every_flag_is_accepted(release):
    context = click.Context(cli.main)
    for _, name, *flags in (
        line.split() for line in surface(release) if line.startswith("opgraph ")
    ):
        parameters = cli.main.get_command(context, name).params
        assert set(flags) <= {flag for p in parameters for flag in p.opts + p.secondary_opts}, name
