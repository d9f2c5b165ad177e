"""The scoreboard by method and by kind of earthquake, as the tables of docs/choosing.md."""

import math
import re
import warnings
from collections import Counter

from _report import ROOT
from _scores import OUTCOMES, outcome
from seisdepth import read_folder
from seisdepth.depth.methods import METHODS

PAGE = ROOT / "docs" / "choosing.md"
KINDS = {
    "nearest_km": {
        "Nearest station within 25 km": (0, 25),
        "Nearest station at 25-100 km": (25, 100),
        "Nearest station at 100-1500 km": (100, 1500),
        "Teleseismic stations alone": (1500, math.inf),
    },
    "magnitude": {
        "Magnitude under 4.5": (-5, 4.5),
        "Magnitude 4.5-5.5": (4.5, 5.5),
        "Magnitude 5.5 or more": (5.5, math.inf),
        "No magnitude in the files": (-math.inf, -5),
    },
    "depth_km": {
        "Shallower than 8 km": (0, 8),
        "8-30 km deep": (8, 30),
        "Deeper than 30 km": (30, math.inf),
    },
}


def facts(folder, reference):
    with warnings.catch_warnings(action="ignore"):
        records = read_folder(folder)
    sizes = (reference.mw, records.event.magnitude or math.nan)
    return {
        "nearest_km": records.geometry["distance_km"].min(),
        "magnitude": next((size for size in sizes if not math.isnan(size)), -math.inf),
        "depth_km": (reference.low_km + reference.high_km) / 2,
    }


def table_of(heading, rows):
    lines = (heading, ["---"] * len(heading), *rows)
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def write_choosing(answers, table, folder):
    """Replace the page's tables whose first headings are `Earthquakes` and `Answer`."""
    parts = {method: {n: a["methods"][method] for n, a in answers.items()} for method in METHODS}
    scored = {
        column: {name: outcome(found[name], table.loc[name]) for name in table.index}
        for column, found in (parts | {"Together": answers}).items()
    }
    titles = [f"`{column}`" if column in METHODS else column for column in scored]
    quakes = table[table["source_type"] == "earthquake"]
    known = {name: facts(folder / name, row) for name, row in quakes.iterrows()}
    by_kind = []
    for fact, kinds in KINDS.items():
        for kind, (least, below) in kinds.items():
            names = [name for name in known if least <= known[name][fact] < below]
            useful = (sum(each[name] == "useful" for name in names) for each in scored.values())
            by_kind.append([kind, len(names), *useful])
    counts = [Counter(each.values()) for each in scored.values()]
    totals = [[word.capitalize(), *(count[word] for count in counts)] for word in OUTCOMES]
    text = PAGE.read_text("utf-8")
    for heading, rows in ((["Earthquakes", "Count"], by_kind), (["Answer"], totals)):
        old = rf"^\| {heading[0]} \|.*\n(\|.*\n)*"
        text = re.sub(old, table_of([*heading, *titles], rows), text, flags=re.M)
    PAGE.write_text(text, "utf-8")
