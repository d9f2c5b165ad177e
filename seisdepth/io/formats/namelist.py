"""Fortran namelists of numbers, read with the place of each so that errors can name it."""

import re
from bisect import bisect
from dataclasses import dataclass, field
from pathlib import Path

from seisdepth.io.formats.rayinvr_text import Place
from seisdepth.io.table.text import MOST_SMALL_BYTES, parse_number, read_text

_MOST_VALUES = 1_000_000
_START = re.compile(r"(?im)^[ \t]*[&$](?!end\b)([a-z]\w*)")
_TOKEN = re.compile(
    r"""(?ix) (?P<skip>\s+|[!\#].*)
    | (?P<end>[&$]end\b|/|\$(?![a-z]))
    | (?P<name>[a-z]\w*) \s* (?:\(\s*(?P<index>\d{1,9})\s*(?::\s*\d*\s*)?\))? \s*=
    | (?P<comma>[,;])
    | (?:(?P<count>\d{1,9})\*) (?P<repeated>[^\s,;/&$!]*)
    | (?P<value>'[^']*'|"[^"]*"|[^\s,;/&$!]+)
    """
)


@dataclass
class Setting:
    """A name's values by index from 0. A later assignment overwrites as far as it goes."""

    place: Place
    words: dict[int, tuple[str, Place]] = field(default_factory=dict)


@dataclass
class Namelist:
    """The settings of one group, by name in lower case."""

    place: Place
    last_line: int = 0
    settings: dict[str, Setting] = field(default_factory=dict)

    def numbers(self, name: str, *, whole: bool = False) -> dict[int, float]:
        """Return the values that are given, by index from 0."""
        values = {}
        for index, (word, place) in self._words(name).items():
            value = parse_number(word)
            if value is None or (whole and value % 1):
                place.fail(f"{name} is {word!r}. Give a {'whole ' * whole}number.")
            values[index] = value
        return values

    def integers(self, name: str) -> dict[int, int]:
        """Return the whole numbers that are given, by index from 0."""
        return {index: int(value) for index, value in self.numbers(name, whole=True).items()}

    def number(self, name: str, default: float) -> float:
        """Return a single value."""
        if 1 in self._words(name):
            self.at(name, 1).fail(f"{name} takes one number. Write decimals with a point.")
        return self.numbers(name).get(0, default)

    def switch(self, name: str, default: int, allowed: range) -> int:
        """Return a single whole number from a range."""
        value = self.number(name, default)
        if value not in allowed:
            self.at(name).fail(
                f"{name}={value:g} is not supported. Give {allowed[0]} to {allowed[-1]}."
            )
        return int(value)

    def at(self, name: str, index: int = 0) -> Place:
        """Return where a value is written, or else its name, or else the group."""
        if index in self._words(name):
            return self._words(name)[index][1]
        return self.settings[name].place if name in self.settings else self.place

    def _words(self, name: str) -> dict[int, tuple[str, Place]]:
        return self.settings[name].words if name in self.settings else {}


def read_namelists(path: str | Path) -> dict[str, Namelist]:
    """Return a file's groups by name. Text between them, and a repeat of one, is passed over."""
    text = read_text(path, MOST_SMALL_BYTES)
    starts = [0, *(match.end() for match in re.finditer("\n", text))]

    def place(position: int) -> Place:
        line = bisect(starts, position)
        return Place(str(path), line, position - starts[line - 1] + 1)

    groups: dict[str, Namelist] = {}
    position = 0
    while opening := _START.search(text, position):
        group = Namelist(place(opening.start(1) - 1))
        groups.setdefault(opening[1].lower(), group)
        position, setting, index, filled = opening.end(), None, 0, False
        while (token := _TOKEN.match(text, position)) and not token["end"]:
            position = token.end()
            if token["skip"]:
                continue
            here = place(token.start())
            if token["name"]:
                setting = group.settings.setdefault(token["name"].lower(), Setting(here))
                index, filled = max(int(token["index"] or 1), 1) - 1, False
            elif token["comma"]:
                index, filled = index + (not filled), False
            else:
                count, word = int(token["count"] or 1), token["value"] or token["repeated"]
                if setting is None or index + count > _MOST_VALUES:
                    here.fail(f"{token[0]!r} cannot stand here. Write name=value, value.")
                if word:
                    setting.words |= dict.fromkeys(range(index, index + count), (word, here))
                index, filled = index + count, True
        if token is None:
            place(position).fail(f"&{opening[1]} is not closed. Put &end before this place.")
        position = token.end()
        group.last_line = place(token.start()).line
    return groups
