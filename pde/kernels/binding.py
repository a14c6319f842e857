"""Kernels called from compiled code by their address, with arguments that were stored beforehand.

Numba compiles a function together with all that it calls. A step loop that named every kernel would so compile them
all, again, for each kind of problem. Called by address, each is compiled once, and only if a problem needs it.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, overload

from creditpde.arrays import IndexArray
from creditpde.compiling import kernel

# A bound call is a row of machine words: its adapter's address, its kernel's address, and then its arguments.
_HEADER = 2
# An array of five axes takes fifteen words, and no kernel has more than eight arrays.
WORDS = _HEADER + 126
_WORD = ir.IntType(8 * np.dtype(np.intp).itemsize)
_ADAPTER = ir.FunctionType(ir.VoidType(), [_WORD.as_pointer(), _WORD])
_addresses: dict[tuple[object, int], int] = {}


def bind(call: IndexArray, function: Any, arguments: tuple[object, ...]) -> None:
    """Fill in `call`, for `invoke` to run `function(step, *arguments)`. The caller must keep the arguments alive."""
    _store(call, arguments)
    # Each tuple of argument types has its own adapter, so that address stands for the types.
    if (key := (function, int(call[0]))) not in _addresses:
        signature = (types.intp, *map(numba.typeof, arguments))
        function.compile(signature)
        compiled = function.overloads[signature]
        if compiled.signature.return_type != types.none:
            raise TypeError(f"{function.__name__} returns a value, so it cannot be bound")
        _addresses[key] = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    call[1] = _addresses[key]


def invoke(call: Any, step: int) -> None:
    """Make a call: a bound one in compiled code, and in Python any function of the step."""
    call(step)


def _invoke(typing: Any, call: Any, step: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        words = context.make_array(call)(context, builder, values[0]).data
        builder.call(builder.inttoptr(builder.load(words), _ADAPTER.as_pointer()), [words, values[1]])

    return types.none(call, types.intp), generate


def _write(typing: Any, call: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        if context.get_abi_sizeof(context.get_value_type(arguments)) > (WORDS - _HEADER) * _WORD.width // 8:
            raise TypeError("these arguments do not fit in a bound call")
        words, stored = context.make_array(call)(context, builder, values[0]).data, values[1]
        for place, kind in enumerate(arguments):
            if isinstance(kind, types.Array):
                # Numba's count of references lasts only for this call. Without one, an array is a plain view.
                view = context.make_array(kind)(context, builder, builder.extract_value(stored, place))
                view.meminfo = cgutils.get_null_value(view.meminfo.type)
                stored = builder.insert_value(stored, view._getvalue(), place)
        builder.store(stored, _arguments_in(builder, words, stored.type))
        builder.store(builder.ptrtoint(_adapter(context, builder.module, arguments), _WORD), words)

    return types.none(call, arguments), generate


def _adapter(context: Any, module: Any, arguments: Any) -> Any:
    """A function that loads a call's arguments, and passes them to its kernel by Numba's own convention."""
    adapter = ir.Function(module, _ADAPTER, module.get_unique_name("adapter"))
    adapter.linkage = "internal"
    builder, (words, step), kinds = ir.IRBuilder(adapter.append_basic_block()), adapter.args, (types.intp, *arguments)
    stored = builder.load(_arguments_in(builder, words, context.get_value_type(arguments)))
    address = builder.load(builder.gep(words, [_WORD(1)]))
    function = builder.inttoptr(address, context.call_conv.get_function_type(types.none, kinds).as_pointer())
    context.call_conv.call_function(
        builder, function, types.none, kinds, [step, *cgutils.unpack_tuple(builder, stored)]
    )
    builder.ret_void()
    return adapter


def _arguments_in(builder: Any, words: Any, layout: Any) -> Any:
    return builder.bitcast(builder.gep(words, [_WORD(_HEADER)]), layout.as_pointer())


_invoke_bound = intrinsic(_invoke)
overload(invoke, inline="always")(lambda call, step: lambda call, step: _invoke_bound(call, step))
_write_arguments: Callable[[IndexArray, tuple[object, ...]], None] = intrinsic(_write)


@kernel
def _store(call: IndexArray, arguments: tuple[object, ...]) -> None:
    _write_arguments(call, arguments)
