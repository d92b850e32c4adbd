"""Tells PyInstaller what it cannot see: modules imported by name, data files and metadata."""

import os
from importlib import metadata
from pathlib import Path

from PyInstaller.utils.hooks import collect_entry_point, collect_submodules, copy_metadata

import opgraph
from opgraph.base.versions import LIBRARIES
from opgraph.registry import KINDS

#: Spans and uncompiled kernels are made from the source, and workers start from it.
module_collection_mode = "pyz+py"
#: Whoever has a client of Dask has imported it.
excludedimports = ["distributed"]
hiddenimports = [*LIBRARIES]
datas = [entry for name in LIBRARIES for entry in copy_metadata(name)]

# PyInstaller's own walk would take in the whole checkout of an editable install.
_package = Path(opgraph.__file__).parent
for _folder, _inner, _files in os.walk(_package, followlinks=True):
    _inner[:] = [name for name in _inner if name not in ("__pycache__", "_pyinstaller")]
    _place = Path(_folder).relative_to(_package.parent)
    for _file in map(Path, _files):
        if _file.suffix == ".py":
            hiddenimports.append(".".join([*_place.parts, _file.stem]).removesuffix(".__init__"))
        else:
            datas.append((str(_folder / _file), str(_place)))

for _group in (f"opgraph.{kind}" for kind in KINDS):
    datas += collect_entry_point(_group)[0]
    for _point in metadata.entry_points(group=_group):
        if (_plugin := _point.module.partition(".")[0]) != "opgraph":
            hiddenimports += collect_submodules(_plugin)  # Its kernels may be behind a LazyModule.
