"""A user's Python file, imported beside its siblings and pickled by value.

By value, its functions and classes reach workers and checkpoints whole, so neither needs the file.

So a checkpoint resumes from any folder, and does not see later edits. Code under
`if __name__ == "__main__"` does not run. A sibling that is imported only inside a function is not
stored: import it at the top, or name the objective again when you resume.
"""

import codecs
import hashlib
import importlib.machinery
import importlib.util
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from opgraph.base.errors import suggest

#: By module name, each file that has run here, and what it then held.
_loaded: dict[str, tuple[Path, bytes]] = {}


def member(path: Path, name: str) -> Any:
    """Return what the file calls `name`. The file runs once, and not as `__main__`."""
    if not path.is_file():
        raise ValueError(f"There is no file {str(path)!r}. Check the path.")
    if path.read_bytes().startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise ValueError(f"{path} is in UTF-16, which Python cannot run. Save it as UTF-8.")
    module = _module(path.resolve())
    own = [
        key
        for key, value in vars(module).items()
        if not key.startswith("_") and not isinstance(value, ModuleType)
    ]
    if not name:
        raise ValueError(f"Say what to take from the file, as in {path}:NAME. {suggest('', own)}")
    found: Any = module
    for part in name.split("."):
        if not hasattr(found, part):
            raise ValueError(f"{path} defines no {name!r}. {suggest(name, own)}")
        found = getattr(found, part)
    return found


def forget_edited() -> None:
    """Let `member` run those files again that have changed. What they have made stays as it is."""
    for name, (path, source) in list(_loaded.items()):
        if path.is_file() and path.read_bytes() != source:
            del _loaded[name]
            sys.modules.pop(name, None)


def _module(path: Path) -> ModuleType:
    _put_on_path(path.parent)
    name = _module_name(path)
    if name not in sys.modules:
        loader = importlib.machinery.SourceFileLoader(name, str(path))
        spec: Any = importlib.util.spec_from_file_location(name, path, loader=loader)
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            # Not through the bytecode cache, which misses an edit of equal length within a second.
            _loaded[name] = path, (source := path.read_bytes())
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    _pickle_by_value(name, path.parent)
    return sys.modules[name]


def _put_on_path(folder: Path) -> None:
    """Let siblings win over installed packages, but not over the standard library."""
    if str(folder) not in sys.path:
        installed = (i for i, entry in enumerate(sys.path) if str(entry).endswith("-packages"))
        sys.path.insert(next(installed, len(sys.path)), str(folder))
    importlib.invalidate_caches()


def _module_name(path: Path) -> str:
    """Return the name under which a sibling would import it, or a new one if that is taken."""
    if path.stem.isidentifier():
        try:
            spec = importlib.util.find_spec(path.stem)
        except ValueError:
            spec = None
        if spec and spec.origin and Path(spec.origin).resolve() == path:
            return path.stem
    return f"user_file_{hashlib.sha256(bytes(path)).hexdigest()[:8]}"


def _pickle_by_value(name: str, folder: Path) -> None:
    import cloudpickle

    for key, module in list(sys.modules.items()):
        if key == name or _is_sibling(key, module, folder):
            cloudpickle.register_pickle_by_value(module)


def _is_sibling(name: str, module: object, folder: Path) -> bool:
    """Tell whether this is a top-level Python module or package that lies right in the folder."""
    if "." in name or name in ("opgraph", "__main__") or type(module) is not ModuleType:
        return False
    found = vars(module)
    places = list(found.get("__path__") or [found.get("__file__") or ""])
    lies_here = any(
        Path(place).name in (name, f"{name}.py") and Path(place).resolve().parent == folder
        for place in places
    )
    return lies_here and not any(folder.glob(f"{name}-*.dist-info"))  # That one is installed.
