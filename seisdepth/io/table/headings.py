"""What a heading means: the field that it names, and its unit, hemisphere or time zone."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

_KM_PER_DEGREE = 111.195


def _sizes(words_by_size: dict[float, str]) -> dict[str, float]:
    return {word: size for size, words in words_by_size.items() for word in words.split()}


_LENGTHS = _sizes(
    {
        1e3: "km kms kilometres kilometers kilometros",
        1.0: "m metres meters metros metre meter",
        0.01: "cm",
        0.3048: "ft feet",
        1609.344: "mi miles",
    }
)
_ANGLES = _sizes(
    {1.0: "deg degree degrees grados dd decimaldegrees", 57.29577951308232: "rad radians"}
)
_SECONDS = _sizes({1.0: "s sec secs seconds seg", 1e-3: "ms msec milliseconds"})
_SPEEDS = _sizes({1e3: "kms kmsec kmps", 1.0: "ms msec mps", 0.3048: "fts"})
_DENSITIES = _sizes({1.0: "gcm3 gcc gmcc", 1e-3: "kgm3"})
_ARCS = _LENGTHS | {word: 1e3 * _KM_PER_DEGREE * size for word, size in _ANGLES.items()}
# By the end of a field's name: the units that it may come in, and its own.
_UNITS = {
    r".*_km_s|vp|vs": (_SPEEDS, "kms"),
    r"(nearest_station|north_error|east_error)_km": (_ARCS, "km"),
    r".*_km": (_LENGTHS, "km"),
    r".*_m": (_LENGTHS, "m"),
    r".*_s|second": (_SECONDS, "s"),
    r".*_deg|latitude|longitude|strike|dip|rake|azimuth": (_ANGLES, "deg"),
    r"density": (_DENSITIES, "gcm3"),
}
_SIGNS = {
    "latitude": _sizes({1: "n north norte", -1: "s south sur"}),
    "longitude": _sizes({1: "e east este", -1: "w west o oeste"}),
    "depth_km": _sizes({1: "bsl belowsealevel down positivedown", -1: "asl up positiveup"}),
    "elevation_m": _sizes({1: "asl msl amsl snm abovesealevel", -1: "bsl belowsealevel"}),
}
_BELOW_GROUND = re.compile(r"(bgl|bgs|below(the)?(ground|surface)(level)?)$")
_IDLE = re.compile(r"^(in|en)(?=.)|wgs84|decimal$|iso(8601)?$")

ZONES_H = _sizes(
    {
        **{0: "utc gmt ut wet", 1: "cet", 2: "cest eet sast", 3: "eest trt msk", 3.5: "irst"},
        **{5: "pkt", 5.75: "npt", 7: "wib ict", 8: "wita bjt hkt pht sgt awst", 9: "jst kst wit"},
        **{9.5: "acst", 10: "aest", 11: "aedt", 12: "nzst", 13: "nzdt", -3: "art brt clst"},
        **{
            -4: "edt clt vet",
            -5: "cot pet",
            -6: "mdt",
            -7: "pdt",
            -8: "akdt",
            -9: "akst",
            -10: "hst",
        },
    }
)
_PLACES = {"beijing": "bjt", "北京时间": "bjt", "japan": "jst", "korea": "kst", "philippine": "pht"}
_DOUBTFUL_ZONES = "ist cst cdt bst ast est mst pst gst"  # each is the name of several
_ZONE = re.compile(
    r"(?<![a-z])(?:(?:utc|gmt) ?(?P<ahead>[+-] ?\d\d?(?:[:.]?\d\d?)?)|"
    rf"(?P<name>{'|'.join([*ZONES_H, *_DOUBTFUL_ZONES.split(), 'local', 'lt'])})(?![a-z]))"
    r"|(?<=[a-z]{4})(?P<glued>utc|gmt|local)$|^(?P<first>utc|local)(?=time|date)"
)
MAGNITUDES = ("magnitude", "mw", "ml", "md", "mb", "ms")
_TIMES = ("time", "date", "hour")
_FINER_WINS = ("time", "latitude", "longitude", "depth_km", "elevation_m")


def heading_key(heading: str) -> str:
    """Reduce a heading to its plain letters and digits, so that `Prof. (Km)` is `profkm`."""
    return re.sub(r"[\W_º]", "", unicodedata.normalize("NFKD", heading.replace("º", "")).casefold())


def magnitude_rank(kind: str) -> int:
    """Return a key that sorts types of magnitude, the preferred first."""
    return (*MAGNITUDES, kind.lower()[:2]).index(kind.lower()[:2])


@lru_cache(maxsize=256)
def units_of(field: str) -> tuple[dict[str, float], str]:
    """Return the sizes of the units that a field may come in, and the name of its own."""
    return next((units for names, units in _UNITS.items() if re.fullmatch(names, field)), ({}, ""))


def zone_offset_h(zone: str) -> float | None:
    """Return how far a zone such as `jst` or `+5:30` is ahead of UTC; None if that is in doubt."""
    if match := re.fullmatch(r"([+-]) ?(\d\d?)(?::?(\d\d)|(\.\d+))?", zone):
        hours = int(match[2]) + int(match[3] or 0) / 60 + float(match[4] or 0)
        return -hours if match[1] == "-" else hours
    return ZONES_H.get(zone)


@dataclass(frozen=True)
class Column:
    """A column's `name`, which is its field if it is `known`, and all that its heading says.

    `sign` is -1 for values that count to the south or west, or the other way up. `remark` is
    what stood in brackets and was not understood.
    """

    name: str
    heading: str
    known: bool = False
    unit: str = ""
    sign: float = 0
    zone: str = ""
    below_ground: bool = False
    date_order: str | None = None
    remark: str = ""
    rank: int = 0

    @property
    def scale(self) -> float:
        """The factor that gives the values in their field's own unit."""
        sizes, own = units_of(self.name)
        return sizes[self.unit] / sizes[own] if self.unit else 1.0


class Vocabulary:
    """The fields of one kind of table.

    Parameters
    ----------
    spellings
        Each field's other spellings, the preferred first, without their units. After a colon may
        come the unit or the zone that one implies; `!` if it must state a unit; or `?` if it
        counts only where no other column gives the field.
    numbers
        The fields that hold numbers.
    needed
        Those without which a row is of no use.
    """

    def __init__(
        self,
        spellings: Mapping[str, str],
        numbers: Collection[str] = (),
        needed: Collection[str] = (),
    ) -> None:
        self.fields, self.numbers, self.needed = tuple(spellings), set(numbers), set(needed)
        self._meanings: dict[str, tuple[str, int, str]] = {}
        self._seen: dict[str, Column | None] = {}
        for field in spellings:
            self._meanings[heading_key(field)] = (field, 0, "")
        for field, others in spellings.items():
            stem = re.sub(r"_(km_s|km|m|s|deg)$", "", field)
            for rank, word in enumerate((stem, *others.split())):
                spelling, _, mark = word.rpartition(":") if ":" in word else (word, "", "")
                self._meanings.setdefault(heading_key(spelling), (field, rank, mark))

    def meaning(self, heading: str) -> Column | None:
        """Return what one heading says, or None if it names no field."""
        if heading not in self._seen:
            if len(self._seen) > 10_000:
                self._seen.clear()
            self._seen[heading] = self._meaning(heading) if len(heading) < 100 else None
        return self._seen[heading]

    def _meaning(self, heading: str) -> Column | None:
        text = unicodedata.normalize("NFKC", heading).casefold().replace("−", "-").strip()
        if match := _ZONE.search(text):
            alone = "time" if match[0].startswith(("utc", "gmt")) else ""
            rest = self._meaning(text[: match.start()] + text[match.end() :] or alone)
            if rest is not None and rest.name in _TIMES:
                zone = next(filter(None, match.groups()))
                return replace(rest, heading=heading, zone="local" if zone == "lt" else zone)
        outside, remark = (re.split(r"[(\[]", f"{text}(", maxsplit=2))[:2]
        first_word = re.split(r"[\s,;]+", remark.strip())[0]
        for words, left in ((text, ""), (outside + first_word, ""), (outside, remark.strip(" )]"))):
            if found := self._with_qualifiers(heading_key(words), heading):
                if found.name in _TIMES and (left or re.match(r"[+-]\d", remark)):
                    return _with_time_remark(found, remark.strip(" )]"))
                return replace(found, remark=left if left and left in heading else "")
        for field in ("latitude", "longitude"):  # as in West longitude
            side, _, rest_text = re.sub(r"[_.]", " ", text).partition(" ")
            found = self._with_qualifiers(heading_key(rest_text), heading)
            if found and found.name == field and side in _SIGNS[field]:
                return replace(found, sign=_SIGNS[field][side])
        return None

    def _with_qualifiers(self, key: str, heading: str) -> Column | None:
        """Read a key as a spelling and what follows it; the shortest spelling tells the most."""
        found = None
        for end in range(len(key), 0, -1):
            if (meaning := self._meanings.get(key[:end])) is None:
                continue
            field, rank, mark = meaning
            rest = _IDLE.sub("", key[end:])
            below_ground = field == "depth_km" and _BELOW_GROUND.search(rest) is not None
            rest = _BELOW_GROUND.sub("", rest) if below_ground else rest
            sizes, signs = units_of(field)[0], _SIGNS.get(field, {})
            if field == "latitude" and re.search(r"(ts|es|TS|ES)$", heading):
                signs = {}  # a plural
            splits = ((rest[:n], rest[n:]) for n in range(len(rest), -1, -1))
            for unit, side in (pair for split in splits for pair in (split, split[::-1])):
                fits = (not unit or unit in sizes) and (not side or side in signs)
                if fits and (unit or mark != "!") and (found is None or found.name == field):
                    implied = "" if mark in "!?" else mark
                    found = Column(
                        field,
                        heading,
                        known=True,
                        unit=unit or (implied if sizes else ""),
                        sign=signs.get(side, 0),
                        zone="" if sizes else implied,
                        below_ground=below_ground,
                        rank=rank + 1000 * (mark == "?" and not unit),
                    )
                    break
        return found

    def columns(
        self,
        headings: Sequence[str],
        given: Mapping[str, str | int] | None = None,
        sample: Sequence[Sequence[str]] = (),
    ) -> list[Column]:
        """Return what each column holds; one that is not known keeps its heading as its name.

        `given` names columns by their headings or numbers, and `sample` holds some rows.
        """
        meanings = list(map(self.meaning, _in_context(headings)))
        taken: dict[int, Column] = {}
        for field, heading in (given or {}).items():
            place, said = _place(heading, headings), self.meaning(field)
            if place is not None and said is not None:
                own = meanings[place]
                taken[place] = said if own is None or own.name != said.name or said.unit else own
        chosen = {column.name for column in taken.values()}
        claims = [
            (place, each) for place, each in enumerate(meanings) if each and place not in taken
        ]
        for place, column in sorted(claims, key=lambda claim: _standing(claim[1])):
            held = {each.name: at for at, each in taken.items()}
            rivals = set(MAGNITUDES) if column.name in MAGNITUDES else set()
            if chosen & {column.name, *rivals} or (column.rank >= 1000 and rivals & held.keys()):
                continue
            if column.name in held:
                other = held[column.name]
                if not _is_finer((place, column), (other, taken[other]), sample):
                    continue
                del taken[other]
            taken[place] = column
        columns: list[Column] = []
        for place, heading in enumerate(headings):
            name = heading or f"column_{place + 1}"
            if name in self.fields or any(name == each.name for each in columns):
                name = f"{name}_{place + 1}"
            columns.append(replace(taken.get(place) or Column(name, ""), heading=heading))
        return _by_content(columns, sample) if "magnitude_type" in self.fields else columns


def _with_time_remark(column: Column, remark: str) -> Column:
    """Read what stands in brackets after a time: its form, or else its zone."""
    if form := re.match(r"(d+\W*m+|m+\W*d+)\W*[ya]+", remark):
        return replace(column, date_order="dmy" if form[0][0] == "d" else "mdy")
    if re.search(r"yy|hh|iso|epoch|unix|orig|^z$|^m?s(ec)?$|^\W*$", remark):
        return column
    name = re.sub(r" ?(standard )?time$", "", remark)
    return replace(column, zone=_PLACES.get(name, name))


def _standing(column: Column) -> tuple:
    in_utc = zone_offset_h(column.zone) == 0
    zone = 0 if in_utc else 1 + bool(column.zone)
    return zone, column.rank, column.heading != column.name, not column.unit


def _in_context(headings: Sequence[str]) -> list[str]:
    """Spell out the short headings whose meaning comes from their neighbours."""
    keys, spelled = list(map(heading_key, headings)), list(headings)
    for place, (before, key) in enumerate(zip(["", *keys], keys, strict=False)):
        if key == "hora" and {"minuto", "minutos", "min"} & set(keys):
            spelled[place] = "hour"
        elif key == "mm" and before in ("hh", "hr", "hour"):
            spelled[place] = "minute"
        elif key == "ms" and before in ("ss", "sec", "second", "seconds"):
            spelled[place] = "millisecond"
        elif re.fullmatch(r"(unc|uncertainty|err|error|sd|sigma)(k?m)?", key):
            if re.fullmatch(r"(depth|dep)(k?m)?", before):
                unit = re.findall("k?m$", key) or re.findall("k?m$", before)
                spelled[place] = "_".join(["depth_error", *unit])
        elif key == "strike" and (
            before.startswith("smin")
            or ("dip1" in keys and "dip" not in keys and {"strike1", "str1"} & set(keys))
        ):
            spelled[place] = ""  # that of the error ellipse
    return spelled


def _by_content(columns: list[Column], sample: Sequence[Sequence[str]]) -> list[Column]:
    """Take a column called only `Type` for the magnitude's, if that is what it holds."""
    names = [column.name for column in columns]
    for place, column in enumerate(columns):
        if column.name == "event_type" != column.heading and "magnitude_type" not in names:
            cells = [row[place] for row in sample if row[place]]
            if cells and all(re.fullmatch(r"(?i)m[a-z_()]{0,5}", cell) for cell in cells):
                columns[place] = replace(column, name="magnitude_type")
    return columns


def _is_finer(
    new: tuple[int, Column], old: tuple[int, Column], sample: Sequence[Sequence[str]]
) -> bool:
    """Return whether a column gives what another does, to more digits."""
    if new[1].name not in _FINER_WINS or not sample:
        return False
    cells = [[row[place] for row in sample] for place, _ in (new, old)]
    if new[1].name == "time":
        same_zone = {zone_offset_h(column.zone or "utc") for _, column in (new, old)}
        marks = [max(map(_time_digits, each)) for each in cells]
        return len(same_zone) == 1 and marks[0] > marks[1]
    try:
        values = [
            [float(cell.replace(",", ".")) * column.scale * (column.sign or 1) for cell in each]
            for each, (_, column) in zip(cells, (new, old), strict=True)
        ]
    except ValueError:
        return False
    fine, coarse = (
        column.scale * 10.0 ** -max(len(re.sub(r"^[^.,]*.?|0+$", "", cell)) for cell in each)
        for each, (_, column) in zip(cells, (new, old), strict=True)
    )
    return fine < coarse / 1.5 and all(abs(a - b) <= coarse for a, b in zip(*values, strict=True))


def _time_digits(cell: str) -> int:
    """Return how finely a date with its time is given: 0 to the second, and 2 to a hundredth."""
    if match := re.fullmatch(r"\d{9,10}(?:\.(\d*?)0*)?|\d{10}(\d{3})", cell):  # since 1970
        return len(match[1] or (match[2] or "").rstrip("0"))
    if not re.search(r"\d{4}.*[-/.]|[-/.].*\d{4}\D", cell.partition(":")[0]):
        return -9
    match = re.search(r":\d\d?(:\d\d?(?:[.,](\d+))?)?", cell)
    return -4 if not match else len((match[2] or "").rstrip("0")) if match[1] else -2


def _place(heading: str | int, headings: Sequence[str]) -> int | None:
    """Return where a column is, from its heading or its number, counted from 1."""
    for same in (str.strip, heading_key):
        if (wanted := same(str(heading))) in (found := list(map(same, headings))) and wanted:
            return found.index(wanted)
    number = int(heading) if str(heading).isdigit() else 0
    return number - 1 if 0 < number <= len(headings) else None
