"""Ids, numbers and files as SUMO reads them."""

import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from optimizer.core.derivation import Point

_NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def safe_ids(names: Iterable[str]) -> dict[str, str]:
    """A distinct id for each name, as like it as SUMO's few characters allow."""
    ids: dict[str, str] = {}
    for name in names:
        id_ = re.sub(r"[^A-Za-z0-9-]", "-", name)
        ids[name] = f"{id_}_{len(ids)}" if id_ in ids.values() else id_
    return ids


def add(parent: Element, tag: str, attributes: dict[str, str | float]) -> Element:
    """A new child, with numbers to the centimetre and text that XML can hold."""
    texts = {
        key: _NOT_XML.sub("?", value) if isinstance(value, str) else f"{round(value, 2) + 0:.12g}"
        for key, value in attributes.items()
    }
    return SubElement(parent, tag, texts)


def shape(points: Iterable[Point]) -> str:
    """A line or an outline, without the points that fall together."""
    return " ".join(dict.fromkeys(f"{x:z.2f},{y:z.2f}" for x, y in points))


def document(root: Element) -> bytes:
    """The file that holds an element."""
    indent(root, "    ")
    content: bytes = tostring(root, encoding="UTF-8", xml_declaration=True)
    return content + b"\n"
