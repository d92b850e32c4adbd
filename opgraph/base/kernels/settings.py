"""What the environment says about kernels, read without importing numba."""

import os
import sys


def all_eager() -> bool:
    """Tell whether every kernel is to be compiled at its first call."""
    return os.environ.get("OPGRAPH_EAGER", "") not in ("", "0")


def never_compile() -> bool:
    """Tell whether numba is switched off."""
    return of_numba("DISABLE_JIT") not in ("", "0", "False")


def of_numba(name: str) -> str:
    """Return one of numba's settings, which a program may have changed since importing it."""
    config = sys.modules.get("numba.core.config")
    return str(getattr(config, name, os.environ.get(f"NUMBA_{name}", "")))
