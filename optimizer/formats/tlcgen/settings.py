"""The settings of a TLCGen controller: its maximum greens by clock period, gaps, recalls and rest."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from optimizer.core.controller import Actuation, Controller
from optimizer.core.faults import show, unknown
from optimizer.core.intersection import Flow
from optimizer.formats.common.importing import listing
from optimizer.formats.tlcgen.document import Document, text_of

_ON, _OFF = ("Altijd", "SchAan"), ("Nooit", "SchUit")
_UNUSED = ("", "Geen", "Uit")
_DEFAULT_PERIOD = "default"


class Settings:
    """``periods`` are the clock periods, the default first, if their maximums differ."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._assumed: dict[str, list[str]] = {}
        self._maximums = _maximums_by_period(document)
        groups = zip(document.flows.values(), document.root.findall("Fasen/FaseCyclus"), strict=True)
        flows = {flow.id: self._actuation(flow, group) for flow, group in groups}
        self.controller = Controller(kind="groups", flows=flows)
        varies = any(isinstance(settings.maximum, dict) for settings in flows.values())
        self.periods = dict.fromkeys(self._maximums if varies else (), 1.0)

    def notes(self) -> Iterator[str]:
        """Where the settings are not the file's own."""
        for opening, groups in self._assumed.items():
            yield from listing(opening, groups)

    def _assume(self, opening: str, flow: Flow) -> None:
        self._assumed.setdefault(opening, []).append(flow.id)

    def _actuation(self, flow: Flow, group: Element) -> Actuation:
        place = f"Fasen, group {show(flow.id)}"
        recall, waits, follows = (
            self._is_on(group, tag, place) for tag in ("VasteAanvraag", "Wachtgroen", "Meeverlengen")
        )
        detectors = group.findall("Detectoren/*")
        if not recall and all(text_of(detector, "Aanvraag") in _UNUSED for detector in detectors):
            self._assume("No detector calls these, so their own traffic is taken to call them", flow)
        if follows and not waits:
            self._assume("Meeverlengen is run as rest, so these stay green until a rival is called", flow)
        gap, maximum = (None, None) if flow.kind == "pedestrian" else self._extension(flow, group, place)
        return Actuation(gap=gap, maximum=maximum, recall="min" if recall else "none", rest=waits or follows)

    def _extension(
        self, flow: Flow, group: Element, place: str
    ) -> tuple[float | None, float | dict[str, float] | None]:
        """The gap and the maximum."""
        document, detectors = self._document, group.findall("Detectoren/*")
        extending = [detector for detector in detectors if text_of(detector, "Verlengen") not in _UNUSED]
        if detectors and not extending:
            return None, flow.min_green
        # A detector on Kopmax extends only the first seconds of a green.
        lasting = [detector for detector in extending if text_of(detector, "Verlengen") != "Kopmax"]
        limit = document.seconds(group, "Kopmax", place, default=0) if extending and not lasting else None
        gaps = [document.seconds(d, "TDH", place) for d in lasting or extending if text_of(d, "TDH")]
        if not gaps:
            self._assume("No detector gives these a gap (TDH), so they get the default", flow)
        gap = max(gaps, default=None)
        after_fixed = text_of(document.root, "Data/TypeGroentijden") == "VerlengGroentijden"
        fixed = document.seconds(group, "TFG", place, default=0) if after_fixed else 0
        given = {period: own[flow.id] + fixed for period, own in self._maximums.items() if flow.id in own}
        if not given and limit is None:
            self._assume("The file gives these no maximum green, so they get the default", flow)
            return gap, None
        usual = next(iter(given.values()), limit or 0)
        longest = {period: given.get(period, usual) for period in self._maximums}
        longest = {p: time if limit is None else min(time, limit) for p, time in longest.items()}
        longest = {period: round(max(time, flow.min_green), 1) for period, time in longest.items()}
        return gap, longest if len(set(longest.values())) > 1 else max(longest.values())

    def _is_on(self, group: Element, tag: str, place: str) -> bool:
        if (value := text_of(group, tag)) not in ("", *_ON, *_OFF):
            raise self._document.error(place, unknown(tag, value, (*_ON, *_OFF)))
        return value in _ON


def _maximums_by_period(document: Document) -> dict[str, dict[str, float]]:
    """The set of green times that each clock period runs. Without a default named, that is the first set."""
    root = document.root
    elements = [*root.findall("GroentijdenSets/*"), *root.findall("MaxGroentijdenSets/*")]
    sets = {text_of(element, "Naam"): _green_times(document, element) for element in elements}
    default = text_of(root, "PeriodenData/DefaultPeriodeNaam") or _DEFAULT_PERIOD
    chosen = {default: text_of(root, "PeriodenData/DefaultPeriodeGroentijdenSet") or next(iter(sets), "")}
    for period in root.findall("PeriodenData/Perioden/*"):
        if text_of(period, "Type") in ("", "Groentijden") and (name := text_of(period, "GroentijdenSet")):
            chosen.setdefault(text_of(period, "Naam") or name, name)
    for period_name, name in chosen.items():
        if sets and name not in sets:
            place = f"PeriodenData, period {show(period_name)}"
            raise document.error(place, unknown("set of green times", name, tuple(sets)))
    return {period_name: sets.get(name, {}) for period_name, name in chosen.items()}


def _green_times(document: Document, element: Element) -> dict[str, float]:
    place = f"GroentijdenSets, set {show(text_of(element, 'Naam'))}"
    return {
        document.group(entry, "FaseCyclus", place): document.seconds(entry, "Waarde", place)
        for entry in element.iter()
        if text_of(entry, "Waarde")
    }
