"""A derivation as lines of text, to stand beside the values in a converted file."""

from optimizer.core.intersection import Flow, Intersection


def about_flow(junction: Intersection, flow: Flow) -> list[str]:
    """What a flow is made of, and the working of each value that has not changed since."""
    if junction.derivation is None:
        return []
    parts = [
        f"the crossing of {s.arm}" if s.kind == "pedestrian" else f"{s.name} ({s.arm} to {s.exit})"
        for s in junction.derivation.streams_of(flow.id)
    ]
    values = junction.derivation.values.get(flow.id, {})
    workings = [f"  {key} {v.value:g}: {v}" for key, v in values.items() if getattr(flow, key) == v.value]
    return [f"{flow.id}: {', '.join(parts)}", *workings] if parts else []


def about_row(junction: Intersection, ending: str) -> list[str]:
    """The working of each intergreen after a flow's green that has not changed since."""
    if junction.derivation is None or junction.intergreens is None:
        return []
    lines = []
    for starting in junction.ids:
        derived = junction.derivation.intergreens.get((ending, starting))
        if derived and derived.value == junction.intergreens.get((ending, starting)):
            lines.append(f"to {starting} {derived.value:g} s: {derived}")
    return lines
