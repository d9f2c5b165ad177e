"""`seisdepth depth` with its defaults on every real source that has a reference depth.

It also writes the tables of docs/choosing.md. Give a folder as the argument to keep each answer
there as JSON.
"""

import json
import os
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from _by_kind import write_choosing
from _report import Row, publish, reference_data, seisdepth
from _scores import OUTCOMES, in_words, outcome, references, trusted_and_wrong


def counted(outcomes):
    counts = Counter(outcomes)
    return ", ".join(f"{counts[each]} {each}" for each in OUTCOMES)


def total_rows(answers, table):
    quakes = table.index[table["source_type"] == "earthquake"]
    others = table.index.difference(quakes)
    scored = {name: outcome(answers[name], table.loc[name]) for name in table.index}
    useful = sum(scored[name] == "useful" for name in quakes)
    wrong = [name for name in table.index if scored[name] == "wrong"]
    trusted = [name for name in wrong if trusted_and_wrong(answers[name], table.loc[name])]
    best = table.assign(km=[answers[name]["depth_km"] for name in table.index]).dropna(subset="km")
    beyond = best.query("km < low_km or km > high_km")
    false = [name for name in quakes if answers[name]["source_type"] in ("explosion", "collapse")]
    flagged = [name for name in others if answers[name]["source_type"] in ("explosion", "collapse")]
    yield Row(
        f"{len(quakes)} earthquakes", counted(map(scored.get, quakes)), "20 useful", useful >= 20
    )
    yield Row(f"{len(others)} explosions and landslides", counted(map(scored.get, others)))
    yield Row("Answers whose best depth lies outside the range", str(len(beyond)))
    yield Row("Wrong, of all sources", str(len(wrong)), "2 at most", len(wrong) <= 2)
    yield Row("Wrong, and `fair` or `good`", str(len(trusted)), "0", not trusted)
    yield Row("Earthquakes called an explosion or a collapse", str(len(false)), "0", not false)
    yield Row("Other sources so called", str(len(flagged)), "1 or more", bool(flagged))


def source_rows(answers, table):
    for name, reference in table.iterrows():
        answer = answers[name]
        text = f"**{outcome(answer, reference)}**"
        if answer["depth_km"] is not None:
            text += f": {in_words(answer)}, from {answer['method'].replace('+', ', ')}"
        if answer["source_type"] not in (None, "earthquake"):
            text += f"; flagged as {answer['source_type']}"
        kind = "" if reference.source_type == "earthquake" else f", {reference.source_type}"
        yield Row(f"`{name}`{kind}", text, f"{reference.low_km:g}-{reference.high_km:g} km")


if __name__ == "__main__":
    data = reference_data()
    table = references(data)

    def answer(name):
        printed = seisdepth("depth", data / "depth" / name, "--json", threads=1).output
        for folder in sys.argv[1:]:
            Path(folder).mkdir(parents=True, exist_ok=True)
            Path(folder, f"{name}.json").write_text(printed, "utf-8")
        return json.loads(printed)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        answers = dict(zip(table.index, pool.map(answer, table.index), strict=True))
    publish(
        "Depths of real sources",
        """`seisdepth depth FOLDER`, with no flag. An answer is useful if its 90 % interval meets
        the range that the references allow and is no wider than 8 km or 40 % of the depth, vague if
        it is wider, and wrong if it misses. [Each method's share](choosing.md) has a page. The
        defaults were chosen with these sources in view, so expect somewhat less of others.""",
        [*total_rows(answers, table), *source_rows(answers, table)],
    )
    write_choosing(answers, table, data / "depth")
