"""Named tuples of arrays, handed on as one pointer.

Numba spells a tuple out at every call, which for ours is some 300 arguments. That is slow to run and slower to compile.
"""

from typing import Any

from numba import extending, typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

from tanks_in_series.native.simd import intrinsic


class _Reference(types.Type):
    def __init__(self, whole: Any) -> None:
        self.whole = whole
        super().__init__(f"&{whole.instance_class.__name__}")

    @property
    def key(self) -> Any:
        return self.whole


@extending.register_model(_Reference)
class _AsPointer(extending.models.PrimitiveModel):
    def __init__(self, models: Any, kind: _Reference) -> None:
        super().__init__(models, kind, models.lookup(kind.whole).get_value_type().as_pointer())


@extending.infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:  # type: ignore[override]
        return kind.whole[kind.whole.fields.index(name)]


@extending.lower_getattr_generic(_Reference)
def _load_field(context: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    place = cgutils.gep_inbounds(builder, pointer, 0, kind.whole.fields.index(name))
    return builder.load(place)


def reference_type(whole: Any) -> Any:
    """The type of what `by_reference` makes of a tuple like this one."""
    return _Reference(typeof(whole))


@intrinsic
def by_reference(_: Any, whole: Any) -> Any:
    """A stand-in with the tuple's fields, which holds until the calling function returns."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(whole)(whole), emit
