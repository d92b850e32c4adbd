"""The versions that decide a run's bits."""

import functools
import platform

__version__ = "1.1.0"
LIBRARIES = ("numpy", "numba", "moocore", "cloudpickle")


@functools.cache
def _libraries() -> dict[str, str]:
    from importlib import metadata

    return {name: metadata.version(name) for name in LIBRARIES}


def library_versions() -> dict[str, str]:
    """Return the versions of opgraph, Python and the libraries that compute or store results."""
    return {"opgraph": __version__, "python": platform.python_version(), **_libraries()}
