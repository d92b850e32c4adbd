"""`opgraph compile`."""

import os
import time
import warnings
from collections.abc import Iterable
from unittest import mock

import click

from opgraph import registry
from opgraph.base.errors import suggest
from opgraph.base.kernels import folders, settings
from opgraph.cli import samples


@click.command("compile")
@click.argument("names", metavar="[ALGORITHM]...", nargs=-1)
def command(names: tuple[str, ...]) -> None:
    """Fill the cache of compiled kernels, for an image or before timing anything.

    No run needs this: kernels run uncompiled until they are worth compiling. It makes short runs
    of the given algorithms, or else of all algorithms and problems, those of plugins included,
    which takes a few minutes. For exactly what a script needs, run it once with OPGRAPH_EAGER=1.

    The cache lies beside the package, or else in the user's cache folder, or in NUMBA_CACHE_DIR if
    that is set. It may be read-only afterwards. It serves processors of the same model; for an
    image that must serve any, set NUMBA_CPU_NAME=generic both now and later.

    \b
    Example:
      opgraph compile cma_es nsga2
    """
    known = registry.entries("algorithms")
    for name in names:
        if name not in known:
            raise click.UsageError(f"There is no algorithm {name!r}. {suggest(name, known)}")
    if settings.never_compile():
        raise click.UsageError("NUMBA_DISABLE_JIT switches compiling off. Unset it.")
    if folders.writable_folder(_warm) is None:
        raise click.UsageError("No cache can be written. Set NUMBA_CACHE_DIR to a writable folder.")
    with mock.patch.dict(os.environ, OPGRAPH_EAGER="1"), warnings.catch_warnings(action="ignore"):
        done = [_warm(name, samples.of_algorithm(name)) for name in names or known]
        if not names:
            done.append(_warm("problems and operators", samples.of_the_rest()))
    if not all(done):
        raise click.exceptions.Exit(1)


def _warm(title: str, runs: Iterable[samples.Sample]) -> bool:
    began = time.perf_counter()
    try:
        for run in runs:
            run()
    except Exception as error:  # A broken plugin should not keep the rest from being compiled.
        click.echo(f"{title:<24}failed: {error}", err=True)
        return False
    click.echo(f"{title:<24}{time.perf_counter() - began:6.1f} s")
    return True
