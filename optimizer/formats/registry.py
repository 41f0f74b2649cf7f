"""The formats that can be read, and what a module must offer to be one."""

from collections.abc import Callable, Collection, Mapping
from importlib import import_module
from typing import NamedTuple, Protocol, cast

from optimizer.core.intersection import Intersection
from optimizer.formats import foreign, sniffing
from optimizer.formats.reading import InputFile, ReadOptions

Builders = Mapping[str, Callable[[], Intersection]]


class Format(Protocol):
    """A module that reads one format. It gets bytes that are already unpacked, side files too."""

    @property
    def NAME(self) -> str:
        """The format in a message, such as "a SUMO network"."""

    @property
    def OPTIONS(self) -> Collection[str]:
        """The fields of ReadOptions that it uses, beyond ``id``, ``demand`` and ``encoding``."""

    def recognises(self, file: InputFile) -> bool:
        """Whether the content is this format's. Quick, and never raises."""

    def junctions(self, file: InputFile, options: ReadOptions) -> Builders:
        """A builder for each junction, by id. A junction's own faults are raised by its builder."""


class Entry(NamedTuple):
    """A module is imported only for a file of its ``families``. A batch finds it by its ``suffixes``."""

    module: str
    families: tuple[sniffing.Family, ...]
    suffixes: tuple[str, ...]


# The first to recognise a file reads it, so the particular come before the general.
FORMATS = (
    Entry("sumo", ("xml",), (".net.xml", ".net.xml.gz")),
    Entry("tlcgen", ("xml",), (".tlc", ".tlcgz")),
    Entry("swift", ("json",), (".json",)),
    Entry("utdf", ("text", "toml"), (".csv",)),
    Entry("tables", ("workbook", "text"), (".csv", ".tsv", ".xlsx", ".xls", ".ods")),
    Entry("native", ("toml", "json", "text"), (".toml", ".json")),
)
SUFFIXES = tuple(dict.fromkeys(suffix for entry in reversed(FORMATS) for suffix in entry.suffixes))


def format_of(file: InputFile) -> Format:
    """The module that reads this file."""
    if what := foreign.identify(file.data):
        raise foreign.refusal(what, file.name)
    family = sniffing.family(file.data)
    for entry in FORMATS:
        if family in entry.families:
            module = cast(Format, import_module(f"optimizer.formats.{entry.module}"))
            if module.recognises(file):
                return module
    from optimizer.formats import native, safe_xml  # own imports this module

    what = foreign.xml_kind(safe_xml.root_tag(file)) if family == "xml" else native.other_format(file)
    raise foreign.refusal(str(what), file.name)
