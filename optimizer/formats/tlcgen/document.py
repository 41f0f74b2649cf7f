"""A TLCGen file: its signal groups as flows, and the reading of its names, times and switches."""

import re
from collections.abc import Mapping
from dataclasses import replace
from xml.etree.ElementTree import Element

from optimizer.core import limits
from optimizer.core.errors import InputError, Problem
from optimizer.core.faults import show, unknown
from optimizer.core.intersection import MAX_FLOWS, Flow, Kind

_KINDS: Mapping[str, Kind] = {"Auto": "car", "Fiets": "bike", "Voetganger": "pedestrian", "OV": "transit"}
_MOST_LANES = 20


def text_of(element: Element, path: str) -> str:
    """A child's text: nothing if it is absent, empty or nil."""
    return (element.findtext(path) or "").strip()


class Document:
    """The file's root element, with its groups read as flows."""

    def __init__(self, root: Element, source: str) -> None:
        self.root, self.source = root, source
        words = " ".join(text_of(root, "Data/Naam").split())
        self.name = "".join(letter for letter in words if letter.isprintable())[: limits.MAX_TEXT].strip()
        self._intergreens = self.flag(root, "Data/Intergroen", "")
        self.flows: dict[str, Flow] = {}
        self._defines: dict[str, str] = {}
        groups = root.findall("Fasen/FaseCyclus")
        if not 0 < len(groups) <= MAX_FLOWS:
            raise self.error("Fasen", f"there must be from 1 to {MAX_FLOWS} groups, not {len(groups):,}")
        for number, group in enumerate(groups, 1):
            if not (name := text_of(group, "Naam")):
                raise self.error(f"Fasen, group {number}", "Naam is missing")
            if name in self.flows:
                raise self.error("Fasen", f"there are two groups {show(name)}")
            self.flows[name] = self._flow(name, group)
            # The oldest files refer to a group by its Define, such as fc02.
            self._defines[text_of(group, "Define") or name] = name

    def error(self, place: str, cause: str) -> InputError:
        """The error for a fault at a place."""
        return InputError([Problem(cause, place)], self.source)

    def group(self, element: Element, tag: str, place: str) -> str:
        """The name of the group that a child refers to."""
        name = text_of(element, tag)
        if name not in self.flows and name not in self._defines:
            cause = unknown("group", name, tuple(self.flows)) if name else f"{tag} is missing"
            raise self.error(place, cause)
        return name if name in self.flows else self._defines[name]

    def pair(self, element: Element, section: str) -> tuple[str, str, str]:
        """The two groups of a conflict or relation, and its place for a message."""
        first, second = (self.group(element, tag, section) for tag in ("FaseVan", "FaseNaar"))
        return first, second, f"{section}, {show(first)} to {show(second)}"

    def flag(self, element: Element, path: str, place: str) -> bool:
        """A switch. One that is absent, as in older files, is off."""
        value = text_of(element, path).casefold()
        if value not in ("", "true", "false", "0", "1"):
            raise self.error(place, f"{path} must be true or false, not {show(value)}")
        return value in ("true", "1")

    def seconds(self, element: Element, tag: str, place: str, default: float | None = None) -> float:
        """A time, which the file gives in tenths. Without a default it is required."""
        values = {(child.text or "").strip() for child in element.findall(tag)} - {""}
        if len(values) > 1:
            raise self.error(place, f"{tag} is given twice, with two values")
        if not values:
            if default is None:
                raise self.error(place, f"{tag} is missing")
            return default
        value = values.pop()
        if not re.fullmatch(r"[0-9]{1,9}", value) or int(value) > 10 * limits.TIME.high:
            allowed = f"whole tenths of a second, from 0 to {10 * limits.TIME.high:,}"
            raise self.error(place, f"{tag} must be {allowed}, not {show(value)}")
        return int(value) / 10

    def intergreen(self, ending: str, time: float) -> float:
        """One of the file's clearance times, counted from the end of green."""
        return time if self._intergreens else round(time + self.flows[ending].amber, 1)

    def _flow(self, name: str, group: Element) -> Flow:
        place = f"Fasen, group {show(name)}"

        def longest(required: str, *others: str) -> float:
            times = [self.seconds(group, tag, place, default=0) for tag in others]
            return max(self.seconds(group, required, place), *times)

        if (kind := text_of(group, "Type")) not in _KINDS:
            raise self.error(place, unknown("Type", kind, tuple(_KINDS)))
        flow = Flow(
            name,
            demand=0,
            kind=_KINDS[kind],
            amber=longest("TGL", "TGL_min"),
            min_green=longest("TGG", "TGG_min", "TFG"),
            min_red=longest("TRG", "TRG_min"),
        )
        lanes = text_of(group, "AantalRijstroken") or "1"
        if not re.fullmatch(r"[0-9]{1,2}", lanes) or int(lanes) > _MOST_LANES:
            raise self.error(place, f"AantalRijstroken must be from 0 to {_MOST_LANES}, not {show(lanes)}")
        return replace(flow, saturation=flow.saturation * max(int(lanes), 1))
