"""Files that a command is going to write. What would go wrong is found before the work."""

import importlib.util
import os
from collections.abc import Mapping
from pathlib import Path

from opgraph.base.tables.reading import SUFFIXES


def plot_path(text: str | None, others: Mapping[str, object]) -> Path | None:
    """Return where to draw, if anywhere. `others` are the files that it must not replace."""
    if text is None:
        return None
    if importlib.util.find_spec("matplotlib") is None:
        raise ImportError("--plot needs matplotlib. Install it with `pip install matplotlib`.")
    from matplotlib.backend_bases import FigureCanvasBase

    if Path(text).suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"Cannot tell a format from {text!r}. End it in .png, .svg or .pdf.")
    return _writable("plot", text, others)


def csv_path(text: str | None, others: Mapping[str, object]) -> Path | None:
    """Return where to write a table, if anywhere."""
    if text is not None and Path(text).suffix.lower() not in set(SUFFIXES) - {".tsv"}:
        raise ValueError(f"The table is written as CSV, so let {text!r} end in .csv.")
    return None if text is None else _writable("table", text, others)


def is_same(one: object, other: object) -> bool:
    """Tell whether both name a file, and the same one."""
    paths = [os.path.expanduser(p) for p in (one, other) if isinstance(p, str | Path)]
    return len(paths) == 2 and os.path.realpath(paths[0]) == os.path.realpath(paths[1])


def _writable(what: str, text: str, others: Mapping[str, object]) -> Path:
    path = Path(text).expanduser().absolute()
    for name in (name for name, other in others.items() if is_same(path, other)):
        raise ValueError(f"The {what} would overwrite the {name}. Choose another name.")
    existed = os.path.lexists(path)
    try:
        path.open("ab").close()
    except OSError as error:
        raise OSError(
            f"Cannot write the {what} {text!r}: {error.strerror}. Create the folder or choose "
            "another path."
        ) from error
    if not existed:
        path.unlink()
    return path
