"""Text on a drawing: cut to fit, and placed where it covers no other."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from shapely import Polygon, affinity, box, prepare
from shapely.geometry.base import BaseGeometry

from optimizer.core.derivation import Point
from optimizer.report.wording import printable

FONT_SIZE = 11
LABEL_WIDTH = 100
LINE = 12.5  # the height of a label, in pixels
_STEP = 6
_DIRECTIONS = 16
_FIRST_LED_RING = 2


def legible(text: str) -> str:
    """The text with control characters, and the two others that XML forbids, spelt out."""
    return printable(text).replace("\ufffe", r"\ufffe").replace("\uffff", r"\uffff")


def text_width(text: str) -> float:
    """An upper estimate of a text's width in pixels, since the reader's font is not known."""

    def ems(letter: str) -> float:
        if not letter.isascii() or letter in "MWmw@%":
            return 1.1
        return 0.8 if letter.isupper() or letter in "&#" else 0.62

    return FONT_SIZE * sum(map(ems, text))


def shortened(text: str, width: float) -> str:
    """The text, cut short with an ellipsis if it is wider than ``width``."""
    text = legible(text)
    if text_width(text) <= width:
        return text
    text = text[: int(width)]
    while text_width(text + "…") > width:
        text = text[:-1]
    return text + "…"


def labels_of(ids: Sequence[str]) -> dict[str, str]:
    """A short label for each flow. One that is cut starts with the flow's number, to keep it distinct."""
    return {
        flow: flow if text_width(text) <= LABEL_WIDTH else shortened(f"({number}) {text}", LABEL_WIDTH)
        for number, (flow, text) in enumerate(zip(ids, map(legible, ids), strict=True), 1)
    }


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


class LabelPlacer:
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
        for label in _candidates(text, kind, list(anchors), _FIRST_LED_RING if led else 0):
            if not self._drawn.intersects(label.frame) and self.at(label):
                return


def _candidates(text: str, kind: str, anchors: list[Point], first: int) -> Iterator[Label]:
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
