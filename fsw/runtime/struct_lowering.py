"""Teaches numba to read and write the fields of a `Struct` through its address.

An address is kept as a 64-bit number on every processor, so one layout serves them all.
"""

# numba's extension points are untyped.
# mypy: allow-subclassing-any, allow-untyped-decorators

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, models, register_model, unbox
from numba.np.arrayobj import populate_array

WORD_BYTES = 8
_WORD = ir.IntType(64)


class StructType(types.Type):
    def __init__(self, struct: Any) -> None:
        self.struct = struct
        super().__init__(f"{struct.__module__}.{struct.__qualname__}")


@register_model(StructType)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: StructType) -> None:
        super().__init__(manager, kind, _WORD)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, owner: StructType, name: str) -> Any:
        field = owner.struct._fields.get(name)
        return field and field.numba_type()


def _pointer(builder: Any, address: Any, word: int, pointee: Any) -> Any:
    start = builder.inttoptr(address, _WORD.as_pointer())
    return builder.bitcast(builder.gep(start, [_WORD(word)], inbounds=True), pointee.as_pointer())


def _fixed_word(builder: Any, address: Any, word: int) -> Any:
    """No kernel changes an address or a size. Told so, the compiler keeps them in registers."""
    value = builder.load(_pointer(builder, address, word, _WORD))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _apart(builder: Any, access: Any, name: str) -> Any:
    """Tell the compiler that fields with different names never share memory."""
    node = builder.module.add_metadata
    kind = node([name, node(["fields"]), _WORD(0)])
    access.set_metadata("tbaa", node([kind, kind, _WORD(0)]))
    return access


def _array(context: Any, builder: Any, kind: Any, address: Any, word: int) -> Any:
    start, *shape = (_fixed_word(builder, address, word + i) for i in range(1 + kind.ndim))
    item, array = _WORD(WORD_BYTES), context.make_array(kind)(context, builder)
    strides = [*(builder.mul(columns, item) for columns in shape[1:]), item]
    populate_array(array, builder.inttoptr(start, array.data.type), shape, strides, item, None)
    return array._getvalue()


@lower_getattr_generic(StructType)
def _read(context: Any, builder: Any, owner: StructType, address: Any, name: str) -> Any:
    field = owner.struct._fields[name]
    kind = field.numba_type()
    if isinstance(kind, types.Array):
        return _array(context, builder, kind, address, field.word)
    if isinstance(kind, StructType):
        return _fixed_word(builder, address, field.word)
    pointer = _pointer(builder, address, field.word, context.get_data_type(kind))
    data = _apart(builder, builder.load(pointer), name)
    return context.data_model_manager[kind].from_data(builder, data)


@lower_setattr_generic(StructType)
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (owner, given), (address, value) = signature.args, arguments
    field = owner.struct._fields[name]
    kind = field.numba_type()
    if isinstance(kind, types.Array | StructType):
        raise TypeError(f"a kernel can change what is in {name}, but cannot replace it")
    pointer = _pointer(builder, address, field.word, context.get_data_type(kind))
    data = context.data_model_manager[kind].as_data(
        builder, context.cast(builder, value, given, kind)
    )
    _apart(builder, builder.store(data, pointer), name)


@unbox(StructType)
def _unbox(_: StructType, struct: Any, unboxer: Any) -> Any:
    address = unboxer.pyapi.object_getattr_string(struct, "_address")
    number = unboxer.pyapi.long_as_longlong(address)
    unboxer.pyapi.decref(address)
    return NativeValue(number)
