"""The formats that can be read. To add one, write a package that is an ``opening.Format``, and list it."""

from typing import Literal, NamedTuple

Family = Literal["toml", "json", "xml", "workbook", "text"]


class Entry(NamedTuple):
    """A package is imported only for a file of its ``families``. A batch finds it by its ``suffixes``."""

    module: str
    description: str
    families: tuple[Family, ...]
    suffixes: tuple[str, ...]


# They are tried from the last to the first, so the general come before the particular.
FORMATS = (
    Entry("native", "an intersection file (TOML or JSON)", ("toml", "json", "text"), (".toml", ".json")),
    Entry(
        "tables",
        "a table of counts or flows (CSV, XLSX, XLS or ODS)",
        ("workbook", "text", "json"),
        (".csv", ".tsv", ".xlsx", ".xls", ".ods"),
    ),
    Entry("sumo", "a SUMO network", ("xml",), (".net.xml", ".net.xml.gz")),
    Entry("utdf", "a Synchro UTDF file", ("text", "toml"), (".csv",)),
    Entry("swift", "a Swift Mobility file", ("json",), (".json",)),
    Entry("tlcgen", "a TLCGen file", ("xml",), (".tlc", ".tlcgz")),
)
_SUFFIXES = dict.fromkeys(suffix for entry in FORMATS for suffix in entry.suffixes)
SUFFIXES = tuple(sorted(_SUFFIXES, key=lambda suffix: suffix.count(".")))  # the simple ones first

*_OTHERS, _LAST = (entry.description for entry in FORMATS)
READABLE = f"The formats that can be read are {', '.join(_OTHERS)} and {_LAST}"
