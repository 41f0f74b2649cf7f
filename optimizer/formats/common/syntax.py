"""TOML or JSON text to plain lists and dicts, and the line on which each value stands.

The text has been parsed already, so this only follows its brackets and keys.
"""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

from optimizer.core.errors import InputError, Problem
from optimizer.core.faults import Fault, KeyPath, show, to_problems
from optimizer.core.intersection import MAX_FLOWS

MAX_DEPTH = 20
MAX_ENTRIES = 2000  # above every other limit; it spares checking a huge list entry by entry
_TOO_DEEP = f"lists and tables are nested deeper than the limit of {MAX_DEPTH}"

_JSON_START = re.compile(r"\s*(?:```\w*\s*)?(\{|//|/\*|\[\s*(\{|\]\s*$))")
_TOML_POSITION = re.compile(r" \(at (?:line (\d+), column (\d+)|end of document)\)$")
# tomllib needs time and memory quadratic in the length of a dotted key, so it must not see a long one.
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}\.){{100}}", re.MULTILINE)
_FENCED = re.compile(r"(\s*)```\w*(.*)```\s*", re.DOTALL)
QUOTED = r'''"""(?:[^"\\]|\\.|"(?!""))*+"{3,5}|"(?:[^"\\]|\\.)*+"''' r"""|'''.*?'{3,5}|'[^']*'"""
_NO_BREAK_SPACE = re.compile(rf"({QUOTED}|#[^\n]*|[\"'].*)|\u00a0", re.DOTALL)
_HINTS = (
    (re.compile("^```"), "remove the lines of backticks"),
    (re.compile(r"^/[/*]"), "JSON has no comments, and those of TOML start with #"),
    (re.compile(r"^[\]}],?$|,\s*[\]}]"), "look for a comma too many before the bracket"),
    (re.compile("[“”‘’]"), "use straight quotes"),
    (re.compile(r"[=:]\s*\d+,\d"), "write numbers with a decimal point and no thousands separator"),
    (re.compile(r"[=:\[,]\s*0\d"), 'put an id with a leading zero in quotes, as in "02"'),
)

_TOKEN = re.compile(QUOTED + r"""|#[^\n]*|[\[\]{},=:.\n]|[^\s\[\]{},=:."'#]+""", re.DOTALL)


def is_json(text: str) -> bool:
    """Whether the text starts as JSON does and TOML cannot."""
    return _JSON_START.match(text) is not None


def as_typed(text: str) -> str:
    """A pasted text without its code fence, and with plain spaces between its values. Lines stay in place."""
    if fenced := _FENCED.fullmatch(text):
        text = fenced[1] + fenced[2]
    return _NO_BREAK_SPACE.sub(lambda match: match[1] or " ", text) if "\u00a0" in text else text


def parse(text: str, source: str) -> object:
    """The document in a text, to be passed through ``plain``."""
    try:
        if is_json(text):
            return json.loads(text, object_pairs_hook=_Pairs)
        if _DEEP_KEY.search(text):
            raise InputError(_TOO_DEEP, source)
        return tomllib.loads(text)
    except json.JSONDecodeError as error:
        problem = _syntax_problem(f"not valid JSON: {error.msg}", text, error.lineno, error.colno)
    except tomllib.TOMLDecodeError as error:
        position = _TOML_POSITION.search(str(error))
        at_end = (text.rstrip().count("\n") + 1, 0)
        line, column = (int(position[1]), int(position[2])) if position and position[1] else at_end
        cause = _TOML_POSITION.sub("", str(error))[:200]
        cause = cause.replace("Cannot overwrite a value", "this key is given twice")
        problem = _syntax_problem(f"not valid TOML: {cause}", text, line, column)
    except RecursionError:
        problem = Problem(_TOO_DEEP)
    except ValueError:
        problem = Problem("a number has too many digits")
    raise InputError([problem], source)


def plain(value: object, faults: list[Fault], source: str, path: KeyPath = ()) -> Any:
    """A copy made of lists and of dicts with text keys. A key given two different values is a fault."""
    if not isinstance(value, Mapping | list | tuple):
        return value
    if len(path) >= MAX_DEPTH:
        raise InputError(_TOO_DEEP, source)
    if len(value) > MAX_ENTRIES:
        limit = MAX_FLOWS if path == ("flows",) else MAX_ENTRIES
        fault = Fault(path, f"{len(value):,} entries are more than the limit of {limit:,}")
        raise InputError(to_problems([fault], {}), source)
    if not isinstance(value, Mapping | _Pairs):
        return [plain(item, faults, source, (*path, index)) for index, item in enumerate(value)]
    table: dict[str, Any] = {}
    for key, raw in value.items() if isinstance(value, Mapping) else value:
        place = (*path, str(key))
        item = plain(raw, faults, source, place)
        first = table.setdefault(str(key), item)
        if first is not item and first != item:
            faults.append(Fault(place, f"this key is given twice, as {show(first)} and as {show(item)}"))
    return table


def locate(text: str) -> dict[KeyPath, int]:
    """The line on which each key and list entry starts."""
    walker = _Walker(text)
    if is_json(text):
        walker.value(())
    else:
        walker.toml_document()
    return walker.lines


class _Pairs(list[tuple[str, Any]]):
    """A JSON object with its repeated keys still in it."""


def _syntax_problem(cause: str, text: str, line: int, column: int) -> Problem:
    near = text.split("\n")[line - 1][max(0, column - 30) : column + 25].strip(" \t")
    if near:
        cause += f", near {show(near)}"
    cause += next((f"; {hint}" for pattern, hint in _HINTS if pattern.search(near)), "")
    return Problem(cause, f"line {line}, column {column}" if column else f"line {line}")


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line = 1
    for match in _TOKEN.finditer(text):
        if match[0][0] not in "#\n":
            yield match[0], line
        line += match[0].count("\n")


class _Walker:
    def __init__(self, text: str) -> None:
        self.lines: dict[KeyPath, int] = {}
        self._json = is_json(text)
        self._tokens = _tokens(text)
        self._last_index: dict[KeyPath, int] = {}
        self._token, self._line = next(self._tokens, ("", 0))

    def toml_document(self) -> None:
        table: KeyPath = ()
        while self._token:
            if self._token == "[":
                table = self._header()
            else:
                self._entry(table)

    def value(self, path: KeyPath) -> None:
        line = self._line
        self._mark(path, line)
        opening = self._take()
        if opening not in ("[", "{"):
            # Decimals and dates are several tokens.
            while self._line == line and self._token not in (",", "]", "}", ""):
                self._take()
            return
        index = 0
        while self._token not in ("]", "}", ""):
            if self._token == ",":
                self._take()
                index += 1
            elif opening == "[":
                self.value((*path, index))
            else:
                self._entry(path)
        self._take()

    def _entry(self, table: KeyPath) -> None:
        path = (*table, *self._key())
        self._take()
        self.value(path)

    def _header(self) -> KeyPath:
        line = self._line
        self._take()
        if is_array := self._token == "[":
            self._take()
        *parents, last = self._key()
        path: KeyPath = ()
        for key in parents:
            path = (*path, key)
            if path in self._last_index:
                path = (*path, self._last_index[path])
        path = (*path, last)
        if is_array:
            self._last_index[path] = self._last_index.get(path, -1) + 1
            path = (*path, self._last_index[path])
            self._take()
        self._take()
        self._mark(path, line)
        return path

    def _key(self) -> list[str]:
        parts = [self._take()]
        while self._token == ".":
            self._take()
            parts.append(self._take())
        return [self._unquote(part) for part in parts]

    def _unquote(self, key: str) -> str:
        if not key.startswith(('"', "'")):
            return key
        if "\\" not in key:
            return key[1:-1]
        return json.loads(key) if self._json else tomllib.loads(f"key = {key}")["key"]

    def _mark(self, path: KeyPath, line: int) -> None:
        for end in range(1, len(path) + 1):
            self.lines.setdefault(path[:end], line)

    def _take(self) -> str:
        token = self._token
        self._token, self._line = next(self._tokens, ("", 0))
        return token
