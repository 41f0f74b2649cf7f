"""What follows from the document as it stands."""

from typing import Any

from optimizer.web.calls import Body, call, junction_of


def describe(body: Body) -> dict[str, Any]:
    """The junction as the editor shows it."""
    junction = junction_of(body)
    flows = [{"id": flow.id, "kind": flow.kind} for flow in junction.flows]
    return {"name": junction.name, "flows": flows, "periods": list(junction.periods)}


ROUTES = [call("describe", describe)]
