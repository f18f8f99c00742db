"""Teaches numba to read and write the fields of a `Struct` through its address."""

# numba's extension points are untyped.
# mypy: allow-subclassing-any, allow-untyped-decorators

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, models, register_model, unbox

WORD_BYTES = 8


class StructType(types.Type):
    def __init__(self, struct: Any) -> None:
        self.struct = struct
        super().__init__(f"{struct.__module__}.{struct.__qualname__}")


register_model(StructType)(models.OpaqueModel)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, owner: StructType, name: str) -> Any:
        field = owner.struct._fields.get(name)
        return field and field.numba_type()


def _locate(context: Any, builder: Any, owner: StructType, address: Any, name: str) -> Any:
    field = owner.struct._fields[name]
    kind = field.numba_type()
    pointer = builder.gep(address, [cgutils.intp_t(field.word * WORD_BYTES)], inbounds=True)
    return kind, builder.bitcast(pointer, context.get_data_type(kind).as_pointer())


@lower_getattr_generic(StructType)
def _read(context: Any, builder: Any, owner: StructType, address: Any, name: str) -> Any:
    return context.unpack_value(builder, *_locate(context, builder, owner, address, name))


@lower_setattr_generic(StructType)
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (owner, given), (address, value) = signature.args, arguments
    kind, pointer = _locate(context, builder, owner, address, name)
    context.pack_value(builder, kind, context.cast(builder, value, given, kind), pointer)


@unbox(StructType)
def _unbox(_: StructType, struct: Any, unboxer: Any) -> Any:
    address = unboxer.pyapi.object_getattr_string(struct, "_address")
    pointer = unboxer.pyapi.long_as_voidptr(address)
    unboxer.pyapi.decref(address)
    return NativeValue(pointer)
