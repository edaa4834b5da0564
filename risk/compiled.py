"""How kernels are compiled: on first use, and kept on disk. Until then numba is not even imported.

Three rules keep the disk cache sound:

- A kernel calls no kernel of another file, because numba notices edits only to a kernel's own file.
- Only ``exact`` kernels call or are called by others. A callee is optimised again inside its caller, and a fresh
  process runs one copy where one that loads the cache runs the other, so reordered sums would differ between them.
- A kernel is always given the same argument types, because two processes that compile different signatures at once
  can write them under one file name.
"""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def exact(function: Function) -> Function:
    """Compile with every operation rounded as written."""
    return cast(Function, Kernel(function))


def recursion(function: Function) -> Function:
    """Compile with fused multiply-adds but in the order written, so that no value depends on how many follow it."""
    return cast(Function, Kernel(function, "contract"))


def reduction(function: Function) -> Function:
    """Compile with sums reordered into vector lanes. The order depends on the length alone, so results repeat."""
    return cast(Function, Kernel(function, "contract", "reassoc", "nsz"))


class Kernel:
    def __init__(self, function: Callable[..., Any], *liberties: str) -> None:
        update_wrapper(self, function)
        self.function, self.liberties = function, liberties

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.dispatcher(*arguments, **keywords)

    @cached_property
    def dispatcher(self) -> Any:
        import numba

        options: dict[str, Any] = {
            "fastmath": set(self.liberties) or False,
            "error_model": "numpy",
            "no_cfunc_wrapper": True,
        }
        try:
            return numba.njit(cache=True, **options)(self.function)
        except RuntimeError:  # Neither the package's folder nor the user's cache folder can be written.
            return numba.njit(**options)(self.function)

    @property
    def _numba_type_(self) -> Any:
        """How numba sees this name inside another kernel."""
        return self.dispatcher._numba_type_
