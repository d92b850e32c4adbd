"""Prints pip constraints that pin each dependency of users to the lowest version declared."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = [project["optional-dependencies"][name] for name in ("report", "ui", "dask")]
for requirements in (project["dependencies"], *extras):
    for requirement in requirements:
        if not (bound := re.match(r"([\w.-]+)>=([\w.]+)", requirement)):
            raise SystemExit(f"{requirement!r} in pyproject.toml needs a lower bound with >=.")
        print(f"{bound[1]}=={bound[2]}")
print("pyparsing<3.3")  # Later ones warn about the lowest Matplotlib, which fails tests.
