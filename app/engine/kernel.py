"""How the engine's hot loops are compiled."""

from collections.abc import Callable
from functools import partial
from typing import ParamSpec, TypeVar, cast

import numba

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile on first use, cache on disk, and release the GIL.

    There is no fastmath, so that every processor gives the same bits. A kernel uses kernels and constants of
    its own file only: numba's cache does not notice a change in another.
    """
    compile_ = partial(numba.njit, function, nogil=True, error_model="numpy")
    try:
        compiled = compile_(cache=True)
    except RuntimeError:  # no folder can be written, so each process compiles for itself
        compiled = compile_()
    return cast(Callable[Arguments, Result], compiled)
