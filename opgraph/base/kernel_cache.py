"""Compiled kernels on disk, in the folders that numba chooses.

numba's own cache overlooks a change to a callee in another file and to NUMBA_BOUNDSCHECK, and
raises if a file is damaged or cannot be written. Here each signature has one file, which starts
with a checksum over the kernel's key and the code. Whatever does not match is compiled again.
"""

import contextlib
import hashlib
import os
import pickle
import sys
from functools import cached_property
from pathlib import Path

import numba
import numpy as np
from numba.core import caching, config, serialize, sigutils
from numba.core.base import BaseContext
from numba.core.codegen import Codegen
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher

from opgraph.base.kernel_key import digest

_CHECKSUM = hashlib.sha256().digest_size


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """The cache of one kernel. No failure in it reaches the caller."""

    def __init__(self, kernel: Dispatcher) -> None:
        self._kernel = kernel

    @cached_property
    def _format(self) -> caching.CompileResultCacheImpl:
        return caching.CompileResultCacheImpl(self._kernel.py_func)

    def load_overload(self, sig: object, target_context: BaseContext) -> CompileResult | None:
        """Return the stored code for a signature, if it is whole and current."""
        target_context.refresh()
        with contextlib.suppress(Exception):
            stored = self._path(sig, target_context.codegen()).read_bytes()
            if stored[:_CHECKSUM] == self._checksum(code := stored[_CHECKSUM:]):
                return self._format.rebuild(target_context, pickle.loads(code))
        return None

    def save_overload(self, sig: object, cres: CompileResult) -> None:
        """Store the code for a signature in one step, if that is possible."""
        with contextlib.suppress(Exception):
            if not self._format.check_cachable(cres):
                return
            path, code = self._path(sig, cres.codegen), serialize.dumps(self._format.reduce(cres))
            draft = path.with_suffix(f".{os.urandom(4).hex()}.tmp")
            try:
                draft.write_bytes(self._checksum(code) + code)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _checksum(self, code: bytes) -> bytes:
        key = digest(self._kernel, sys.version, numba.__version__, np.__version__)
        return hashlib.sha256(key.encode() + code).digest()

    def _path(self, sig: object, codegen: Codegen) -> Path:
        """Name the file by what may exist side by side. A new release overwrites the old one's."""
        function = self._kernel.py_func
        variant = digest(
            sigutils.normalize_signature(sig),
            tuple(cell.cell_contents for cell in function.__closure__ or ()),
            codegen.magic_tuple(),
            (sys.implementation.cache_tag, bool(config.BOUNDSCHECK), repr(config.OPT)),
        )
        name = f"{Path(function.__code__.co_filename).stem}.{function.__name__.strip('<>')}"
        return Path(self._format.locator.get_cache_path(), f"{name}.{variant[:16]}.nbc")
