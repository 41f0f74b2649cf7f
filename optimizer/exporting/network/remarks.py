"""What the user is told of a scenario: how to watch it, and where it differs from the junction."""

import math
import shlex
from collections.abc import Iterator
from pathlib import Path

from optimizer.core.derivation import Derivation
from optimizer.core.intersection import Intersection
from optimizer.core.wiring import Wiring
from optimizer.exporting.network.site import Site
from optimizer.exporting.network.traffic import Rates, halves

_SAME_LENGTH = 0.5  # metres


def notes(
    junction: Intersection,
    derivation: Derivation,
    site: Site,
    wiring: Wiring,
    demands: list[Rates],
    config: Path,
) -> Iterator[str]:
    """Every note, with the command first."""
    yield f"Watch it with: sumo-gui -c {shlex.quote(str(config))} --delay 200"
    if len(junction.periods) > 1:
        yield f"The periods run one after another, for an hour each: {', '.join(junction.periods)}."
    yield (
        "SUMO's own drivers decide how fast queues leave and which gaps are taken. Saturation flows, lost "
        "times and weights are not carried over, so its delays will differ from those predicted."
    )
    if flows := [flow.id for flow in junction.flows if flow.arrival_scv != 1]:
        yield f"Arrivals are Poisson in SUMO: arrival_scv is not carried over for {', '.join(flows)}."
    if flows := [f.id for f in junction.flows if f.kind != derivation.streams_of(f.id)[0].kind]:
        yield f"The kind of traffic in SUMO is that of the lane, not the one given, for {', '.join(flows)}."
    if arms := [arm.name for arm in derivation.layout.arms if arm.grade]:
        yield f"The network is flat: the grade of {', '.join(arms)} is not carried over."
    yield from _crossings(site, demands)
    yield from _extra_foes(junction, site, wiring)


def _crossings(site: Site, demands: list[Rates]) -> Iterator[str]:
    crossings = [stream for stream in site.streams if stream.kind == "pedestrian"]
    for crossing in crossings:
        drawn = math.dist(*crossing.paths[0])
        if abs(drawn - crossing.length) > _SAME_LENGTH:
            yield f"{crossing.name} spans its road's {drawn:.1f} m in SUMO, not {crossing.length:.1f} m."
        if any(
            rates[half.name] > rates[crossing.name] for half in halves(site, crossing) for rates in demands
        ):
            yield f"{crossing.name} has the higher demand of its other half, since everyone crosses both."


def _extra_foes(junction: Intersection, site: Site, wiring: Wiring) -> Iterator[str]:
    pairs = []
    for passage, link in zip(site.passages, wiring.links, strict=True):
        for index in sorted(link.yields_to):
            own, other = passage.stream, site.passages[index].stream
            if own.flow != other.flow and (own.flow, other.flow) not in (junction.intergreens or {}):
                pairs.append(f"{own.name} to {other.name}")
    if pairs:
        yield (
            "SUMO finds conflicts that the junction does not have. Where such a pair is green together, one "
            f"gives way: {', '.join(dict.fromkeys(pairs))}."
        )
