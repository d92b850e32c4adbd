"""`make league`, or `PYTHONPATH=benchmarks python -m league [DIVISION]... [OPTION]...`.

Runs our solvers, and the peers where docs/figures/tables/ has no score of theirs yet. Then it writes
the tables and the plot again.
"""

import argparse
import importlib
import pkgutil

import league
from league import plot


def main() -> None:
    """Play the divisions that the command line names."""
    parser = argparse.ArgumentParser(prog="league", description=__doc__)
    parser.add_argument("names", nargs="*", help="divisions whose name starts so; by default all")
    parser.add_argument("--solver", action="append", help="run only this one; repeatable")
    parser.add_argument("--again", choices=["none", "ours", "all"], default="ours")
    parser.add_argument("--report", action="store_true", help="run nothing")
    options = parser.parse_args()
    names = [m.name for m in pkgutil.iter_modules(league.__path__) if not m.name.startswith("_")]
    modules = [importlib.import_module(f"league.{name}") for name in names]
    known = [division for module in modules for division in getattr(module, "DIVISIONS", ())]
    divisions = [d for d in known if d.name.startswith(tuple(options.names) or "")]
    if not divisions:
        parser.error(f"Choose from: {', '.join(division.name for division in known)}.")
    for division in divisions:
        for solver in () if options.report else division.solvers:
            if solver in (options.solver or division.solvers):
                again = ("ours", "all") if solver.startswith("auto") else ("all",)
                division.play(solver, again=options.again in again)
        print(division.publish(), flush=True)
    if {"bbob", "constrained", "applied"} & {division.name for division in divisions}:
        plot.draw()


main()
