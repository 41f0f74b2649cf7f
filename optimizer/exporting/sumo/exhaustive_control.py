"""Exhaustive control in stock SUMO: the detectors, and the conditions under which each stage ends."""

from collections.abc import Iterator
from typing import NamedTuple

from optimizer.core.intersection import Flow, Intersection
from optimizer.core.results import Assessment
from optimizer.core.wiring import Lane, Link, Wiring
from optimizer.scoring.maximums import suggested_maximum

QUEUE_SECONDS = 3.0  # a queue counts as empty once nobody is this close at the lane's speed
SETBACK_SPEED = 3.2  # metres for each second of amber; whoever is nearer to the stop line goes through on it
GRACE_SECONDS = 15  # for which a lane that has emptied may still hold the stage for those who follow
CALL_METRES = 60.0
LEAST_MAXIMUM = 40  # seconds; holding for approaching vehicles makes greens longer than the model's
_LEAST_ZONE = 15.0  # metres; a shorter one can fall between two vehicles of a moving queue
_LEAST_LENGTH = 0.5  # metres; SUMO moves or refuses a detector that is much shorter
_LEAST_SEEN = 2.0  # metres; a car stops a metre short of the line, so a shorter detector may miss it
_TURN_METRES = 5.0  # long enough to see a car that stands, and short enough to clear between moving ones
_TURN_WAIT = 60  # seconds for which a turn stands in a resting green before it calls for a change


class Detector(NamedTuple):
    """A lane-area detector that covers ``length`` metres up to ``end`` on its lane."""

    id: str
    lane: str
    end: float
    length: float


class Assignment(NamedTuple):
    """A variable of the controller takes ``value`` whenever ``check`` holds."""

    id: str
    check: str
    value: str


class _DetectedLane(NamedTuple):
    """A lane with SUMO's names for its two detectors, the age of its green, and two moments in that green."""

    lane: Lane
    flow: Flow
    queue: str
    call: str
    age: str
    rested: str
    emptied: str

    def feeders(self) -> Iterator[Detector]:
        """Detectors for the queue of a lane that is too short to hold it."""
        zone = max(QUEUE_SECONDS * self.lane.speed, _LEAST_ZONE)
        for number, feeder in enumerate(self.lane.feeders):
            length = min(feeder.length, zone - feeder.distance)
            if length >= _LEAST_LENGTH:
                yield Detector(f"{self.queue}_{number}", feeder.id, feeder.length, length)

    def vehicles(self, detector: str) -> str:
        """The expression for the vehicles on one of its two detectors, and on its feeders."""
        terms = [f"a:{name}" for name in (detector, *(feeder.id for feeder in self.feeders()))]
        return f"({' + '.join(terms)})" if terms[1:] else terms[0]

    def is_blind(self) -> bool:
        """Whether a car can stand at the line with no detector under it."""
        return self.lane.reach + sum(feeder.length for feeder in self.feeders()) < _LEAST_SEEN


class _Turn(NamedTuple):
    """A place where a turn waits for a gap, the age of its green, and that age when it was last vacant."""

    detector: Detector
    age: str
    vacant: str


class ExhaustiveControl:
    """A stage ends when someone waits, and the lanes about to lose green are empty or at their maximum."""

    def __init__(self, junction: Intersection, scored: Assessment, wiring: Wiring, prefix: str) -> None:
        self._scored, self._wiring = scored, wiring
        self._flows = {flow.id: flow for flow in junction.flows}
        first_link = {lane: k for k, link in reversed(list(enumerate(wiring.links))) for lane in link.lanes}
        self._lanes = [
            _DetectedLane(
                lane,
                self._flows[wiring.links[link].flow or ""],
                f"{prefix}_queue_{number}",
                f"{prefix}_call_{number}",
                f"g:{link}",
                f"rested{number}",
                f"emptied{number}",
            )
            for number, (lane, link) in enumerate(sorted(first_link.items(), key=lambda pair: pair[1]))
        ]
        places = {
            place: link
            for link in range(len(wiring.links))
            for place in self._waiting_places(wiring.links[link])
        }
        self._turns = [
            _Turn(Detector(f"{prefix}_turn_{number}", *place), f"g:{link}", f"vacant{number}")
            for number, (place, link) in enumerate(places.items())
        ]

    def detectors(self) -> Iterator[Detector]:
        """For each lane, one that sees its queue on green and one that sees a call on red."""
        for lane, flow, queue, call, *_ in self._lanes:
            line, room = lane.length - 0.1, max(lane.reach - 0.2, 0.1)
            setback = max(min(SETBACK_SPEED * flow.amber, room - _LEAST_ZONE, line - 0.1), 0)
            zone = min(max(QUEUE_SECONDS * lane.speed - setback, _LEAST_ZONE), room - setback)
            yield Detector(queue, lane.id, line - setback, zone)
            yield Detector(call, lane.id, line, min(CALL_METRES, room))
        for watched in self._lanes:
            yield from watched.feeders()
        yield from (turn.detector for turn in self._turns)

    def conditions(self) -> dict[str, str]:
        """``end1`` and so on say when each stage may end. The rest are variables, with their first values."""
        endings = {f"end{k + 1}": self._ending(k) for k in range(len(self._scored.plan.stages))}
        return endings | {assignment.id: "0" for assignment in self.assignments()}

    def assignments(self) -> Iterator[Assignment]:
        """Maximum greens run from the moment that someone else waits, as on a real controller."""
        calls = [
            f"({1 if lane.is_blind() else lane.vehicles(lane.call)} * ({lane.age} = 0))"
            for lane in self._lanes
        ]
        for detector, age, vacant in self._turns:
            yield Assignment(vacant, f"(a:{detector.id} = 0) or ({age} < {vacant})", age)
            calls.append(f"({age} >= ({vacant} + {_TURN_WAIT}))")
        calls += [f"(g:{link} = 0)" for link in self._recalled_links()]
        yield Assignment("waiting", "1", " + ".join(calls) or "1")
        for lane in self._lanes:
            afresh = f"({lane.age} = 0) or (waiting = 0)"
            yield Assignment(lane.rested, afresh, lane.age)
            empty = f"({lane.vehicles(lane.queue)} = 0)"
            yield Assignment(lane.emptied, f"({lane.emptied} = 0) and {empty}", lane.age)
            yield Assignment(lane.emptied, afresh, "0")

    def _ending(self, stage: int) -> str:
        plan = self._scored.plan
        losing = set(plan.stages[stage]) - set(plan.stages[(stage + 1) % len(plan.stages)])
        terms = ["(waiting > 0)"]
        for lane in (lane for lane in self._lanes if lane.flow.id in losing):
            longest = max(self._maximum(lane.flow) - (plan.late or {}).get(lane.flow.id, 0), 0)
            served = f"({lane.emptied} > 0) and ({lane.age} >= ({lane.emptied} + {GRACE_SECONDS}))"
            empty = f"({lane.vehicles(lane.queue)} = 0)"
            terms.append(f"({empty} or ({served}) or ({lane.age} >= ({lane.rested} + {longest:g})))")
        return " and ".join(terms)

    def _maximum(self, flow: Flow) -> float:
        percentile_95 = suggested_maximum(self._scored, flow, margin=1) or flow.min_green
        return flow.max_green or max(percentile_95, LEAST_MAXIMUM)

    def _waiting_places(self, link: Link) -> Iterator[tuple[str, float, float]]:
        """The lane, end and length of each stretch on which a link's first vehicle may wait for a gap."""
        if link.flow and link.yields_to and self._flows[link.flow].yields_to:
            for lane, length in [*link.inside, *((lane.id, lane.length) for lane in link.lanes)]:
                if length >= _LEAST_LENGTH:
                    yield lane, length, min(length, _TURN_METRES)

    def _recalled_links(self) -> list[int]:
        """Pedestrians are not detected, so a crossing always calls. Otherwise one could wait for ever."""
        return [
            k for k, link in enumerate(self._wiring.links) if link.flow and (link.walked or not link.lanes)
        ]
