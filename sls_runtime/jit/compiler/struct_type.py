"""A named tuple inside a kernel: a pointer to its fields.

numba would pass every field of every array to each helper, some hundreds of values a call, and
spend most of its time on spelling them out. Once all is inlined, LLVM removes the pointer.
"""

from typing import Any

from numba.core import cgutils, types
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import models, register_model


class Struct(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, members: dict[str, Any]) -> None:
        self.members = members
        super().__init__(f"{name}_{hash(tuple(members.items())) % 2**64:x}")


register_model(Struct)(models.OpaqueModel)


@infer_getattr
class _Members(AttributeTemplate):  # type: ignore[misc]
    key = Struct

    def generic_resolve(self, struct: Struct, name: str) -> Any:
        return struct.members.get(name)


def new_struct(builder: Any, members: list[Any]) -> Any:
    """It is a table of pointers, one to each member."""
    table = cgutils.alloca_once(builder, cgutils.voidptr_t, size=len(members))
    for place, member in enumerate(members):
        address = builder.bitcast(cgutils.alloca_once_value(builder, member), cgutils.voidptr_t)
        builder.store(address, builder.gep(table, [cgutils.int32_t(place)]))
    return builder.bitcast(table, cgutils.voidptr_t)


@lower_getattr_generic(Struct)  # type: ignore[untyped-decorator]
def _member(context: Any, builder: Any, struct: Struct, value: Any, name: str) -> Any:
    table = builder.bitcast(value, cgutils.voidptr_t.as_pointer())
    address = builder.load(builder.gep(table, [cgutils.int32_t([*struct.members].index(name))]))
    kind = context.get_value_type(struct.members[name])
    return builder.load(builder.bitcast(address, kind.as_pointer()))
