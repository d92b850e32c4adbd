"""The public surface, as the tests pin it."""

import functools
import importlib
import runpy
from pathlib import Path
from types import ModuleType
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
#: The folders that lie beside `opgraph`, and install into it.
FOLDERS = ("algorithms", "operators", "problems")


@functools.cache
def surface() -> dict[str, dict[str, Any]]:
    """Return what each public module exports, by name, without the aliases for older names."""
    names = runpy.run_path(str(ROOT / "tests/test_surface.py"))["MODULES"]
    modules = [importlib.import_module(f"opgraph{name}") for name in names]
    return {
        module.__name__: {
            name: getattr(module, name)
            for name in sorted(module.__all__, key=str.lower)
            if not _is_alias(module, name)
        }
        for module in modules
    }


def _is_alias(module: ModuleType, name: str) -> bool:
    thing = getattr(module, name)
    own = getattr(thing, "__name__", name)
    return own != name and own in module.__all__ and getattr(module, own) is thing


def module_of(path: Path) -> str:
    """Return the name under which a source file is imported."""
    parts = path.relative_to(ROOT).with_suffix("").parts
    name = ".".join(("opgraph", *parts) if parts[0] in FOLDERS else parts)
    return name.removesuffix(".__init__")
