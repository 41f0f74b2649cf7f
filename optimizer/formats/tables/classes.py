"""Counts that are split by class of vehicle."""

import re
from functools import lru_cache

from optimizer.formats.tables import headings, vocabulary
from optimizer.formats.tables.numbers import HOURLY_UNIT

ALL = "all"
ADDED = "Classes of vehicle were added up, each vehicle counting as one: {}."

_MOTOR, _WHOLE = vocabulary.MOTOR_CLASSES, vocabulary.ALL_CLASSES
_CLASS = re.compile(_MOTOR)
_RATE = re.compile(rf"(.+?)[ _,(\[]+(?:{HOURLY_UNIT})[)\]]?", re.IGNORECASE)
_SUFFIXED = re.compile(rf"(.+?)[ _(\[-]+(?:({_MOTOR})|{_WHOLE})[)\]]?", re.IGNORECASE)


def is_class(heading: str) -> bool:
    """Whether a heading is just a class of motor vehicle."""
    return "%" not in heading and bool(_CLASS.fullmatch(headings.words(headings.period_name(heading))))


@lru_cache(maxsize=4096)
def split(heading: str) -> tuple[str, str]:
    """What a heading such as "NBT trucks" counts, and its class: ALL for a total, or "" for none."""
    if len(heading) >= 100:
        return heading, ""
    rate = _RATE.fullmatch(heading)
    if match := _SUFFIXED.fullmatch(rate[1] if rate else heading):
        return match[1], (match[2] or ALL).casefold()
    return (rate[1], ALL) if rate else (heading, "")
