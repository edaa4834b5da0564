"""How kernels are compiled: on first use, and kept on disk. Until then numba is not even imported.

A kernel may call any other, and is compiled again when that one's file changes. One rule keeps the disk cache sound: a
kernel is always given the same argument types, because two processes that compile different signatures at once can
write them under one file name.

A kernel that the default study uses adds up and compares in loops. To load one that calls ``sum``, ``max`` or ``any``
of an array, numba imports SciPy's linear algebra, which would take a hundredth of a book's daily update.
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


def twofold(function: Function, kernel: Callable[..., Any] | None = None) -> Function:
    """Python interprets the function, and kernels call it compiled, or call ``kernel`` in its place."""
    return cast(Function, _Twofold(function, kernel.function if isinstance(kernel, Kernel) else function))


def address(kernel: Callable[..., float]) -> int:
    """Where a kernel's code lies, for ``call``. It is compiled for the types in its annotations."""
    return cast(Kernel, kernel).address


class Kernel:
    def __init__(self, function: Callable[..., Any], *liberties: str) -> None:
        update_wrapper(self, function)
        self.function, self.liberties = function, liberties

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)

    @cached_property
    def dispatcher(self) -> Any:
        from .linking import dispatcher

        return dispatcher(self)

    @cached_property
    def address(self) -> int:
        from .linking import entry_point

        return entry_point(self)

    @property
    def _numba_type_(self) -> Any:
        """How numba sees this name inside another kernel."""
        return self.dispatcher._numba_type_


class _Twofold(Kernel):
    def __init__(self, interpreted: Callable[..., Any], compiled: Callable[..., Any]) -> None:
        super().__init__(compiled)
        self._interpreted = interpreted

    def __call__(self, *arguments: Any) -> Any:
        return self._interpreted(*arguments)


class _Call:
    """``call(address, arguments)``, inside a kernel, runs another that is chosen at run time and returns a float.

    So parts are joined without compiling each combination. Nothing checks the arguments against the annotations.
    """

    def __call__(self, address: Any, arguments: tuple[Any, ...]) -> float:
        raise TypeError("Only a kernel can call another by its address.")

    @property
    def _numba_type_(self) -> Any:
        from .linking import call_type

        return call_type()


call = _Call()
