"""Compiled kernels on disk.

numba's own cache overlooks a change to a callee in another file and to NUMBA_BOUNDSCHECK, and
raises if a file is damaged or cannot be written. Here each signature has one file, which starts
with a checksum over the kernel's key and the code. Whatever does not match is compiled again.
"""

import contextlib
import hashlib
import os
import pickle
import sys
from typing import Any

import numba
import numpy as np
from numba.core import caching, config, serialize, sigutils
from numba.core.compiler import CompileResult

from opgraph.base.kernels.folders import folders, stem, writable_folder
from opgraph.base.kernels.key import digest

_CHECKSUM = hashlib.sha256().digest_size
#: What changes the generated code. With SVML it calls a library that another process may lack.
_SETTINGS = (
    *("USING_SVML", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "ENABLE_AVX", "DEBUGINFO_DEFAULT"),
    *("EXTEND_VARIABLE_LIFETIMES", "LLVM_REFPRUNE_PASS", "LLVM_REFPRUNE_FLAGS", "DEBUG_NRT"),
    *("DEBUG_JIT", "JIT_COVERAGE"),
)


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """The cache of one kernel. No failure in it reaches the caller."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def read(self, sig: object) -> bytes | None:
        """Return the stored code for a signature, if it is whole and current."""
        for folder in folders(self._kernel.py_func):
            with contextlib.suppress(Exception):
                stored = (folder / self._name(sig)).read_bytes()
                if stored[:_CHECKSUM] == self._checksum(code := stored[_CHECKSUM:]):
                    return code
        return None

    def load_overload(self, sig: object, target_context: Any) -> CompileResult | None:
        """Return the stored code, ready to run."""
        target_context.refresh()
        with contextlib.suppress(Exception):
            if code := self.read(sig):
                return CompileResult._rebuild(target_context, *pickle.loads(code))
        return None

    def save_overload(self, sig: object, cres: CompileResult) -> None:
        """Store the code for a signature in one step, if that is possible."""
        with contextlib.suppress(Exception):
            folder = writable_folder(self._kernel.py_func)
            if folder is None or cres.lifted or cres.library.has_dynamic_globals:
                return
            path, code = folder / self._name(sig), serialize.dumps(cres._reduce())
            draft = path.with_suffix(f".{os.urandom(4).hex()}.tmp")
            try:
                draft.write_bytes(self._checksum(code) + code)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _checksum(self, code: bytes) -> bytes:
        versions = (
            sys.version,
            numba.__version__,
            sys.modules["llvmlite"].__version__,
            np.__version__,
        )
        key = digest(self._kernel, *versions)
        return hashlib.sha256(key.encode() + code).digest()

    def _name(self, sig: object) -> str:
        """Name the file by what may exist side by side. A new release overwrites the old one's."""
        function = self._kernel.py_func
        variant = digest(
            sigutils.normalize_signature(sig),
            tuple(cell.cell_contents for cell in function.__closure__ or ()),
            self._kernel.targetctx.codegen().magic_tuple(),
            (sys.implementation.cache_tag, bool(config.BOUNDSCHECK)),
            tuple(repr(getattr(config, name, None)) for name in _SETTINGS),
        )
        return f"{stem(function)}.{variant[:16]}.nbc"
