"""What counts in the user's classes and modules: what was written there, not what Python adds."""

import dataclasses
import inspect
from collections.abc import Mapping
from enum import EnumType
from types import GetSetDescriptorType, MemberDescriptorType, ModuleType
from typing import Any

from mcstudy.engine.definition.installed import is_installed

_RECORDS = frozenset(
    {"__module__", "__doc__", "__qualname__", "__firstlineno__", "__static_attributes__", "__slotnames__"}
    | {"__annotate__", "__annotate_func__", "__orig_bases__", "__parameters__", "__type_params__", "__hash__"}
    | {"__name__", "__file__", "__cached__", "__package__", "__path__", "__all__", "_abc_impl", "__main__"}
)
_SESSION_PACKAGES = frozenset({"IPython", "ipykernel", "distributed"})


def class_members(kind: type) -> dict[str, Any]:
    """By name, a class's methods and data, and its fields or enumerated values in their order."""
    members = {name: member for name, member in sorted(vars(kind).items()) if _is_written(kind, name, member)}
    if dataclasses.is_dataclass(kind):
        settings = getattr(kind, "__dataclass_params__")  # noqa: B009
        members[" settings"] = settings.init, settings.eq, settings.order, settings.frozen
        members[" fields"] = [
            (field.name, field.default, field.default_factory, field.init, field.compare, field.kw_only)
            for field in kind.__dataclass_fields__.values()
        ]
    if isinstance(kind, EnumType):
        named: Mapping[str, Any] = kind.__members__
        members[" values"] = [
            (name, each.value, {key: held for key, held in vars(each).items() if not key.endswith("_")})
            for name, each in named.items()
        ]
    return members


def module_members(namespace: dict[str, Any]) -> dict[str, Any]:
    """All that a module or a notebook defines, but for studies, their results and the session's own names."""
    is_notebook = "_ih" in namespace
    return {
        name: value
        for name, value in sorted(namespace.items())
        if not (_is_dunder(name) and (name in _RECORDS or not isinstance(value, int | float | str)))
        and not (is_notebook and (name.startswith("_") or name in ("In", "Out", "open")))
        and not _serves_the_session(value)
    } | {name: namespace[name] for name in namespace.keys() & {"__getattr__"}}


def _serves_the_session(value: Any) -> bool:
    owner = getattr(value, "__self__", value) if inspect.ismethod(value) else value
    package, name = str(type(owner).__module__).partition(".")[0], type(owner).__name__
    if isinstance(value, ModuleType) or package in _SESSION_PACKAGES:
        return package in _SESSION_PACKAGES
    if (package, name) == ("xarray", "Dataset"):
        return "study_name" in value.attrs
    return (package, name) == ("mcstudy", "Study")


def _is_dunder(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def _is_written(kind: type, name: str, member: Any) -> bool:
    if (
        isinstance(member, GetSetDescriptorType | MemberDescriptorType)
        or type(member).__name__ == "_tuplegetter"
    ):
        return False
    is_special = _is_dunder(name) or (
        name[0] == "_" and (isinstance(kind, EnumType) or "_fields" in vars(kind))
    )
    code = getattr(inspect.unwrap(member), "__code__", None) if is_special else None
    if code is not None:
        is_generated = "__create_fn__" in code.co_qualname or (name == "__new__" and "_fields" in vars(kind))
        return not (is_generated or is_installed(code.co_filename) or name.startswith("__annotate"))
    if name in _RECORDS or (isinstance(kind, EnumType) and (name in kind.__members__ or name[-1] == "_")):
        return False
    return not _is_dunder(name) or isinstance(member, int | float | str | tuple) or callable(member)
