"""Which flows may be green together, one giving way: only those that the program itself lets."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from optimizer.formats.sumo import car
from optimizer.formats.sumo.foes import LinkPair
from optimizer.formats.sumo.loads import Counts, part_taking, shares
from optimizer.formats.sumo.network import Connection
from optimizer.formats.sumo.signal import Queue, Signal

# A turn with no demand must still give way, and a lane with a through link never does so wholly.
_LEAST_SHARE = 0.0001
_MOST_LISTED = 8


class Yielding:
    """``shares[a][b]`` is the part of flow a that gives way to flow b."""

    def __init__(self, signal: Signal, counts: Counts, loads: Mapping[Connection, float]) -> None:
        self._signal, self._counts, self._together = signal, counts, signal.together
        self.shares: dict[str, dict[str, float]] = defaultdict(dict)
        self._loads = loads
        self._awaited: dict[str, dict[Connection, float]] = defaultdict(dict)  # each link with the gap in it
        between: dict[tuple[Queue, Queue], list[LinkPair]] = defaultdict(list)
        for a, b in signal.foes.pairs:
            if not signal.run_together(a, b):
                between[signal.queue_of[a], signal.queue_of[b]].append((a, b))
        for (queue, rival), pairs in between.items():
            waiting = {a for a, b in pairs if self._gives_way(a, b)}
            if waiting and all(self._is_permitted(a, b) for a, b in pairs):
                share = _share(queue, {a: self._waiting_part(a, pairs) for a in waiting}, loads)
                if not share == 1 == self.shares[rival.id].get(queue.id):
                    self.shares[queue.id][rival.id] = share
                    self._awaited[queue.id] |= {b: _gap(a, b) for a, b in pairs if self._gives_way(a, b)}
        self.notes = list(self._notes())

    def critical_gap(self, flow: str) -> float:
        """The mean over the traffic that a flow waits for, which gives the same chance of finding a gap."""
        gaps = self._awaited[flow]
        return round(sum(gaps[link] * share for link, share in shares(list(gaps), self._loads).items()), 2)

    def _waiting_part(self, link: Connection, pairs: Sequence[LinkPair]) -> float:
        """Beyond a stop line that is set back, only those who then turn have to give way."""
        foes, rivals = self._signal.foes, [b for a, b in pairs if a is link and self._gives_way(a, b)]
        if any((link, rival) not in foes.beyond for rival in rivals):
            return 1
        courses = [course for rival in rivals for course in foes.waiting_courses(link, rival)]
        return part_taking(self._signal, courses, self._counts, self._loads)

    def _gives_way(self, a: Connection, b: Connection) -> bool:
        foes = self._signal.foes
        if (a, b) in foes.beyond:  # the later node has right of way of its own, whatever the letters
            return bool(self._together(a, b) and foes.waiting_courses(a, b))
        minor = any(letters[0] == "g" for letters in self._together(a, b))
        return minor and (a, b) in foes.waits and not a.is_crossing

    def _is_permitted(self, a: Connection, b: Connection) -> bool:
        """Whether the two are green together, and one of them waits whenever they are."""
        together, foes = self._together(a, b), self._signal.foes
        if (a, b) in foes.beyond:
            waiting = {*foes.waiting_courses(a, b), *foes.waiting_courses(b, a)}
            return bool(together) and all(
                (own in waiting or other in waiting)
                and not (own.is_straight and other.is_straight and _cross_straight(own.last, other.last))
                for own, other in foes.beyond[a, b]
            )
        first, second = self._gives_way(a, b), self._gives_way(b, a)
        settled = all((first and x == "g") or (second and y == "g") for x, y in together)
        return bool(together) and settled and not _cross_straight(a, b)

    def _notes(self) -> Iterator[str]:
        signal = self._signal
        foes = [
            (a, b)
            for a, b in signal.foes.at_node
            if a.index <= b.index and not (a.start.edge == b.start.edge and signal.run_together(a, b))
        ]
        tied = [(a, b) for a, b in foes if signal.run_together(a, b)]
        if apart := [(a, b) for a, b in tied if not self._together(a, b)]:
            raise signal.fault(
                f"links {_named(apart)} are foes that the program keeps apart, but shared lanes and link "
                f"indices make them one flow. Separate the indices with netconvert --tls.ungroup-signals"
            )
        if tied:
            yield (
                f"Links {_named(tied)} are foes that shared indices keep green together. The delay of giving "
                "way there is not counted; netconvert --tls.ungroup-signals would separate them."
            )
        if major := [(a, b) for a, b in foes if ("G", "G") in self._together(a, b)]:
            yield f"The program gives right of way (G) to both of two foes at once: links {_named(major)}."
        loose = [pair for pair in foes if pair not in major and pair not in tied and self._together(*pair)]
        loose += [(a, b) for a, b in signal.foes.beyond if a.index <= b.index and self._together(a, b)]
        if refused := [(a, b) for a, b in loose if not self._may_share(a, b)]:
            yield (
                f"The program has the foes {_named(refused)} green together, but their flows may not be: "
                "neither waits, both go straight on, or other links of their lanes are kept apart."
            )

    def _may_share(self, a: Connection, b: Connection) -> bool:
        first, second = self._signal.queue_of[a].id, self._signal.queue_of[b].id
        return second in self.shares[first] or first in self.shares[second]


def _gap(turn: Connection, rival: Connection) -> float:
    merging = rival.turn != "T" and not rival.is_crossing and rival.end.edge == turn.end.edge
    return car.MERGING_GAP if merging else car.CRITICAL_GAP


def _cross_straight(a: Connection, b: Connection) -> bool:
    vehicles = not (a.is_crossing or b.is_crossing)
    return vehicles and a.turn == b.turn == "T" and a.start.edge != b.start.edge and a.end.edge != b.end.edge


def _share(queue: Queue, waiting: Mapping[Connection, float], loads: Mapping[Connection, float]) -> float:
    if all(waiting.get(link) == 1 for link in queue.links):
        return 1
    share = sum(part * waiting.get(link, 0) for link, part in shares(queue.links, loads).items())
    return round(min(max(share, _LEAST_SHARE), 1 - _LEAST_SHARE), 4)


def _named(pairs: Sequence[LinkPair]) -> str:
    names = list(dict.fromkeys(f"{a.index} and {b.index}" for a, b in pairs))
    more = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + (f" ({more} more pairs)" if more > 0 else "")
