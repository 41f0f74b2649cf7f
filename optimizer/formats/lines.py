"""The line of each value in a TOML or JSON text, which neither parser reports.

The text has been parsed already, so this only follows its brackets and keys.
"""

import json
import re
import tomllib
from collections.abc import Iterator

from optimizer.core.faults import KeyPath
from optimizer.formats.syntax import QUOTED, is_json

_TOKEN = re.compile(QUOTED + r"""|#[^\n]*|[\[\]{},=:.\n]|[^\s\[\]{},=:."'#]+""", re.DOTALL)


def locate(text: str) -> dict[KeyPath, int]:
    """The line on which each key and list entry starts."""
    walker = _Walker(text)
    if is_json(text):
        walker.value(())
    else:
        walker.toml_document()
    return walker.lines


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
