"""A controller's conflicts, and times for those that have none."""

from collections.abc import Mapping, Sequence

from optimizer.core.errors import InputError, Problem
from optimizer.core.faults import show
from optimizer.formats.ties import listing
from optimizer.formats.tlcgen.controller import Controller, text_of
from optimizer.formats.tlcgen.links import Link

Pair = tuple[str, str]

# Fictitious conflicts and conflicts between greens alone, by name and by TLCGen's number for them.
_UNTIMED = ("FK", "GK", "GKL", "-2", "-3", "-4")
_UNFINISHED = ("", "*", "-1", "-5", "-6")


class Conflicts:
    """The intergreens. Those in ``derived`` are not the file's own."""

    def __init__(self, controller: Controller, timed: Mapping[Pair, float], links: Sequence[Link]) -> None:
        self._controller, self._timed = controller, timed
        self._follow_ons = [link for link in links if link.sort == "Naloop"]
        self.intergreens = dict(timed)
        self.derived: dict[Pair, float] = {}

    def keep_apart(self, ending: str, starting: str, least: float = 0) -> None:
        """Time a conflict that the file does not, by the longest intergreen that it has after that group."""
        if (ending, starting) in self._timed:
            self.intergreens[ending, starting] = max(self.intergreens[ending, starting], round(least, 1))
            return
        own = [time for (group, _), time in self._timed.items() if group == ending]
        if not (times := own or list(self._timed.values())):
            place = f"Conflicten, {show(ending)} to {show(starting)}"
            raise self._controller.error(place, "this conflict has no time, nor has any other to go by")
        # What a follow-on lets through must also clear the next signal's own conflict.
        times += [
            link.seconds + self._timed[link.second, starting]
            for link in self._follow_ons
            if link.first == ending and (link.second, starting) in self._timed
        ]
        earlier = self.derived.get((ending, starting), 0)
        time = round(max(*times, least, earlier, self._controller.flows[ending].amber), 1)
        self.intergreens[ending, starting] = self.derived[ending, starting] = time

    def notes(self) -> list[str]:
        """The times that were derived."""
        return listing(
            "These conflicts have no time in the file, and get at least the longest intergreen that it has "
            "after the same group; check them",
            [f"{ending} to {starting} {time:g} s" for (ending, starting), time in self.derived.items()],
        )


def read_conflicts(controller: Controller, links: Sequence[Link]) -> Conflicts:
    """The conflict matrix. One that is unfinished is refused, with every pair that lacks a time."""
    timed: dict[Pair, float] = {}
    untimed: dict[Pair, float] = {}
    unfinished: list[Pair] = []
    # The oldest files list a group's conflicts within the group.
    for path in ("InterSignaalGroep/Conflicten/*", "Fasen/FaseCyclus/Conflicten/*"):
        for element in controller.root.findall(path):
            ending, starting, place = controller.pair(element, "Conflicten")
            if ending == starting:
                raise controller.error(place, "a group cannot conflict with itself")
            if (value := text_of(element, "Waarde").upper()) in _UNFINISHED:
                unfinished.append((ending, starting))
                continue
            unset = text_of(element, "GarantieWaarde").upper() in _UNFINISHED + _UNTIMED
            guaranteed = 0 if unset else controller.seconds(element, "GarantieWaarde", place)
            if value in _UNTIMED:
                untimed[ending, starting] = controller.intergreen(ending, guaranteed)
                continue
            time = controller.intergreen(
                ending, max(controller.seconds(element, "Waarde", place), guaranteed)
            )
            if timed.setdefault((ending, starting), time) != time:
                raise controller.error(place, "this conflict is given twice, with two times")
    _require_complete(controller, timed | untimed, unfinished)
    conflicts = Conflicts(controller, timed, links)
    for (ending, starting), least in untimed.items():
        conflicts.keep_apart(ending, starting, least)
    return conflicts


def _require_complete(controller: Controller, given: Mapping[Pair, float], unfinished: list[Pair]) -> None:
    lacking = [*unfinished, *((starting, ending) for ending, starting in given)]
    problems = [
        Problem("this conflict has no time; fill it in in TLCGen", f"Conflicten, {show(a)} to {show(b)}")
        for a, b in dict.fromkeys(lacking)
        if (a, b) not in given
    ]
    if problems:
        raise InputError(problems, controller.source)
    if not given and len(controller.flows) > 1:
        raise controller.error("Conflicten", "the file lists no conflicts; fill in the matrix in TLCGen")
