"""The page's document: an intersection file's contents, in the one spelling that the editor works on.

Every turn is named by its exit arm, so that it keeps its meaning while arms are added and turned.
"""

import json
from collections.abc import Mapping
from typing import Any

from optimizer import formats
from optimizer.core.errors import InputError
from optimizer.core.intersection import Intersection
from optimizer.core.site import Arm

Document = dict[str, Any]


def document_of(junction: Intersection) -> Document:
    """The document that reads back as this junction. A layout stays a layout."""
    try:
        document = json.loads(formats.dumps(junction, "json", layout=True))
    except InputError:  # it has no arms, or they do not give its values
        document = json.loads(formats.dumps(junction, "json"))
    if junction.derivation and "arms" in document:
        for entry, arm in zip(document["arms"], junction.derivation.layout.arms, strict=True):
            _name_turns_by_exit(entry, arm)
    if junction.periods:
        document["periods"] = dict(junction.periods)
    return document


def file_text(document: Mapping[str, Any]) -> str:
    """The document as a TOML file. A layout stays a layout."""
    return formats.dumps(formats.from_dict(document), "toml", layout="arms" in document)


def _name_turns_by_exit(entry: Document, arm: Arm) -> None:
    exits = dict(zip(entry.get("demand", ()), (movement.exit for movement in arm.movements), strict=True))
    for key in entry.keys() & {"demand", "heavy", "names", "into"}:
        entry[key] = {exits[word]: value for word, value in entry[key].items()}
    if "guests" in entry:
        entry["guests"] = [exits[word] for word in entry["guests"]]
    entry["lanes"] = [
        (written if isinstance(written, dict) else {}) | {"turns": list(lane.exits)}
        for written, lane in zip(entry.get("lanes", ()), arm.lanes, strict=True)
    ]
    if arm.cycle_track:
        entry["cycle_track"]["to"] = arm.cycle_track.exit
