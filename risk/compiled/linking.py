"""All that depends on numba's insides: its disk cache, and calls by address."""

import hashlib
import inspect
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, get_type_hints

import numba
from numba import types
from numba.core.caching import FunctionCache
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.extending import intrinsic

from ..arrays import Floats, Integers, Rows
from . import Kernel

TYPES: dict[Any, Any] = {
    int: types.int64,
    float: types.float64,
    Floats: types.Array(types.float64, 1, "C"),
    Rows: types.Array(types.float64, 2, "C"),
    Integers: types.Array(types.int64, 1, "C"),
}


def dispatcher(kernel: Kernel) -> Any:
    reached = list(_reached(kernel))
    options: dict[str, Any] = {
        "fastmath": set(kernel.liberties) or False,
        "error_model": "numpy",
        "no_cfunc_wrapper": True,
        # A callee is optimised again inside its caller, where its sums may be reordered anew. Unless that copy is
        # inlined, a fresh process runs one copy where a process that loads the cache runs the other.
        "forceinline": any(each.liberties for each in reached),
    }
    compiled = numba.njit(**options)(kernel.function)
    template = compiled.get_call_template
    # Otherwise each constant that a kernel passes would make a signature of its own.
    compiled.get_call_template = lambda arguments, keywords: template(tuple(map(types.unliteral, arguments)), keywords)
    with suppress(RuntimeError):  # Neither the package's folder nor the user's cache folder can be written.
        compiled._cache = _Cache(kernel, reached)
    return compiled


def entry_point(kernel: Kernel) -> int:
    hints = get_type_hints(kernel.function, include_extras=True)
    if hints.pop("return") is not float:
        raise TypeError(f"{kernel.function.__name__} is called by its address, so it must return a float.")
    signature = tuple(TYPES[hint] for hint in hints.values())
    kernel.dispatcher.compile(signature)
    result = kernel.dispatcher.overloads[signature]
    if result.signature.return_type != types.float64:
        raise TypeError(f"{kernel.function.__name__} returns {result.signature.return_type}, and not a float.")
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


@cache
def call_type() -> Any:
    return cpu_target.typing_context.resolve_value_type(_call)


@intrinsic
def _call(typing_context: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention, kinds = context.call_conv, list(arguments)
        function = builder.inttoptr(values[0], convention.get_function_type(types.float64, kinds).as_pointer())
        unpacked = [_lent(context, builder, kind, builder.extract_value(values[1], i)) for i, kind in enumerate(kinds)]
        status, result = convention.call_function(builder, function, types.float64, kinds, unpacked)
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return result

    return types.float64(types.int64, arguments), generate


def _lent(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """An array without its owner, so that the callee, which can return only a float, counts no references to it."""
    if not isinstance(kind, types.Array):
        return value
    array = context.make_array(kind)(context, builder, value)
    array.meminfo = array.meminfo.type(None)
    return array._getvalue()


class _Cache(FunctionCache):
    """numba notices edits only to a kernel's own file. This also notices its callees' files and its constants."""

    def __init__(self, kernel: Kernel, reached: list[Kernel]) -> None:
        super().__init__(kernel.function)
        files = [__file__, *(inspect.getfile(each.function) for each in reached)]
        constants = [value for each in reached for value in _globals(each) if isinstance(value, int | float)]
        self._cache_file._source_stamp = list(map(_digest, dict.fromkeys(files))), repr(constants)

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """numba would first import its whole compiler, and SciPy's linear algebra. Running needs only its runtime."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, target_context)


def _globals(kernel: Kernel) -> list[Any]:
    return [kernel.function.__globals__.get(name) for name in kernel.function.__code__.co_names]


def _reached(kernel: Kernel) -> Iterator[Kernel]:
    """A kernel, and all that it calls by name."""
    yield kernel
    for value in _globals(kernel):
        if isinstance(value, Kernel) and value is not kernel:
            yield from _reached(value)


@cache
def _digest(file: str) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()
