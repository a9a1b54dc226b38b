"""How the engine's hot loops are compiled."""

import hashlib
import inspect
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import ParamSpec, TypeVar, cast

import numba

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_compile = partial(numba.njit, error_model="numpy", no_cfunc_wrapper=True)
_DIGESTS: dict[
    str, str
] = {}  # by module with kernels: of its source, and of the like modules that it imports


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile on first use, cache on disk, and release the GIL.

    There is no fastmath, so that every processor gives the same bits. A kernel may use the kernels and
    constants of another module with kernels, but no other constant: the cache would miss a change.
    """
    if imported := _digest_of_imports(function):
        function.__qualname__ += f"_{imported}"  # numba names the cache by it, and watches only the own file
    compile_ = partial(_compile, function, nogil=True)
    try:
        compiled = compile_(cache=True)
    except RuntimeError:  # no folder can be written, so each process compiles for itself
        compiled = compile_()
    return cast(Callable[Arguments, Result], compiled)


def inner_kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A part of other kernels, which makes no array. So it counts no references, a high cost in a loop."""
    _digest_of_imports(function)
    compiled = _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)
    return cast(Callable[Arguments, Result], compiled)


def _digest_of_imports(function: Callable[..., object]) -> str:
    origins = {
        value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", "")
        for value in function.__globals__.values()
    }
    imported = "".join(_DIGESTS[name] for name in sorted(origins & _DIGESTS.keys() - {function.__module__}))
    _DIGESTS[function.__module__] = _digest(Path(inspect.getfile(function)).read_bytes() + imported.encode())
    return imported and _digest(imported.encode())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]
