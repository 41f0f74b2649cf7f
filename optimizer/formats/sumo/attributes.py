"""The values of SUMO's XML attributes, with errors that name the element."""

from xml.etree.ElementTree import Element

from optimizer.core.errors import InputError, Problem
from optimizer.core.faults import show

LARGEST = 1e9
_SECONDS_IN = (1, 60, 3600, 86400)


def place(element: Element) -> str:
    """An element as a user would search for it."""
    keys = ["id"] if "id" in element.attrib else ["from", "to", "index", "state"]
    named = "".join(f" {key}={show(element.get(key))}" for key in keys if key in element.attrib)
    return f"<{element.tag[:40]}{named}>"


def fault(element: Element, cause: str) -> InputError:
    """An error at this element."""
    return InputError([Problem(cause, place(element))])


def text(element: Element, name: str) -> str:
    """An attribute that must be there."""
    if value := element.get(name, "").strip():
        return value
    raise fault(element, f"{name} is missing")


def number(element: Element, name: str, default: float | None = None) -> float:
    """A number that is not negative."""
    if default is not None and name not in element.attrib:
        return default
    return as_number(element, name, text(element, name))


def as_number(element: Element, name: str, value: str) -> float:
    """A part of an attribute as a number that is not negative."""
    try:
        if 0 <= float(value) <= LARGEST:
            return float(value)
    except ValueError:
        pass
    raise fault(element, f"{name} must be a number from 0 to {LARGEST:,.0f}, not {show(value)}")


def whole(element: Element, name: str) -> int:
    """A count or an index."""
    value = number(element, name)
    if not value.is_integer():
        raise fault(element, f"{name} must be a whole number, not {show(value)}")
    return int(value)


def seconds(element: Element, name: str, default: float | None = None) -> float:
    """A time in seconds, or as h:m:s or d:h:m:s."""
    if ":" not in element.get(name, ""):
        return number(element, name, default)
    parts = text(element, name).split(":")
    if len(parts) not in (3, 4):
        raise fault(element, f"{name} must be seconds, h:m:s or d:h:m:s, not {show(element.get(name))}")
    values = [as_number(element, name, part) for part in reversed(parts)]
    return as_number(element, name, str(sum(v * unit for v, unit in zip(values, _SECONDS_IN, strict=False))))
