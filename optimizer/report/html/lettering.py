"""Labels on a drawing, each placed where it covers no other."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count

from shapely import Polygon, affinity, box, prepare
from shapely.geometry.base import BaseGeometry

from optimizer.core.derivation import Point
from optimizer.report.html.drawing import text_width

LINE = 12.5  # the height of a label, in pixels
_STEP = 6
_DIRECTIONS = 16
_FIRST_LED_RING = 2


@dataclass(frozen=True)
class Label:
    """Text centred on a point and turned by ``angle``. ``leader`` joins it to what it names, if far off."""

    text: str
    kind: str
    x: float
    y: float
    angle: float = 0
    leader: tuple[Point, Point] | None = None

    @property
    def frame(self) -> Polygon:
        """The room that the text takes."""
        half = text_width(self.text) * (0.65 if self.kind == "arm" else 0.5) + 1
        height = LINE * (0.65 if self.kind == "arm" else 0.5)
        level = box(self.x - half, self.y - height, self.x + half, self.y + height)
        return affinity.rotate(level, self.angle) if self.angle else level


class Lettering:
    """The labels so far. Those that have no place of their own keep off the ``drawn`` area."""

    def __init__(self, drawn: BaseGeometry) -> None:
        prepare(drawn)
        self._drawn = drawn
        self.frames: list[Polygon] = []
        self.labels: list[Label] = []

    def at(self, label: Label) -> bool:
        """Put a label just where it asks to be, if that is free."""
        frame = label.frame
        if any(frame.intersects(other) for other in self.frames):
            return False
        self.frames.append(frame)
        self.labels.append(label)
        return True

    def beside(self, text: str, kind: str, anchors: Iterable[Point], *, led: bool = False) -> None:
        """Put a level label in the free place nearest to one of ``anchors``; if ``led``, with a leader."""
        for label in _further_and_further(text, kind, list(anchors), _FIRST_LED_RING if led else 0):
            if not self._drawn.intersects(label.frame) and self.at(label):
                return


def _further_and_further(text: str, kind: str, anchors: list[Point], first: int) -> Iterator[Label]:
    _, _, half_width, half_height = Label(text, kind, 0, 0).frame.bounds
    for ring in count(first):
        gap = 3 + _STEP * ring**1.5
        for x, y in anchors:
            outwards = math.atan2(y, x)
            turns = (math.tau * k / _DIRECTIONS for k in range(_DIRECTIONS))
            for angle in sorted(turns, key=lambda angle: -math.cos(angle - outwards)):
                dx, dy = math.cos(angle), math.sin(angle)
                near = (x + gap * dx, y + gap * dy)
                # The side or corner that faces the anchor touches ``near``.
                centre = near[0] + half_width * _limited(2 * dx), near[1] + half_height * _limited(2 * dy)
                yield Label(text, kind, *centre, leader=((x, y), near) if ring >= _FIRST_LED_RING else None)


def _limited(value: float) -> float:
    return max(-1, min(1, value))
