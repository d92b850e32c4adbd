"""What the cache and the switch between forms use of numba beyond its public interface."""

import functools
import logging
import pkgutil

import numba

#: Each is a module below `numba.core`, and a name in it.
IN_MODULES = (
    "caching:NullCache",
    "compiler:CompileResult._rebuild",
    "compiler:CompileResult._reduce",
    "compiler:CompileResult.library",
    "compiler:CompileResult.lifted",
    "compiler_lock:global_compiler_lock",
    "codegen:CodeLibrary.has_dynamic_globals",
    "codegen:CPUCodegen.magic_tuple",
    "config:BOUNDSCHECK",
    "config:OPT",
    "config:USING_SVML",
    "cpu:CPUTargetOptions._nrt",
    "cpu:CPUTargetOptions.no_cfunc_wrapper",
    "cpu:CPUTargetOptions.no_cpython_wrapper",
    "dispatcher:OmittedArg",
    "registry:cpu_target.target_context.codegen",
    "registry:cpu_target.target_context.refresh",
    "serialize:dumps",
    "sigutils:normalize_signature",
    "types:BaseTuple.from_types",
    "types:Dispatcher.dispatcher",
    "types:Omitted",
    "types.containers:BaseTuple",
)
OF_DISPATCHERS = (
    "_cache",
    "_compile_for_args",
    "_numba_type_",
    "compile",
    "locals",
    "overloads",
    "py_func",
    "targetctx",
    "targetoptions",
)


@functools.cache
def are_known() -> bool:
    """Tell whether this numba has them all. If not, kernels are left to its `njit` alone."""
    dispatcher = numba.njit(lambda: None)
    missing = [name for name in IN_MODULES if not _exists(f"numba.core.{name}")]
    missing += [name for name in OF_DISPATCHERS if not hasattr(dispatcher, name)]
    if missing:
        logging.getLogger("opgraph").warning(
            "numba %s lacks %s, so each process compiles its kernels anew. The results are the same. "
            "To have them cached, install opgraph again, which brings a numba that it knows.",
            numba.__version__,
            ", ".join(missing),
        )
    return not missing


def _exists(name: str) -> bool:
    try:
        pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return False
    return True
