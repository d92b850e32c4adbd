"""The built-in algorithms. Each function assembles a graph that is free of any problem."""

from opgraph.operators import _exports

__all__, __getattr__, __dir__ = _exports(globals())  # They are listed in `__init__.pyi`.
