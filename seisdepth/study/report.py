"""A study as one HTML file, which needs no other file, no script and no network."""

import base64
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from seisdepth.sequence.detection import ContinuousRecords
from seisdepth.study.credits import papers, versions
from seisdepth.study.steps import nearest_event_km

if TYPE_CHECKING:
    from seisdepth.study.result import StudyResult

TITLES = {
    "first_catalog": "First catalog",
    "detection": "Detection",
    "review": "Review",
    "depths": "Depth phases",
    "relocation": "Relocation",
    "thickness": "Thickness",
    "families": "Families",
    "stress_drops": "Stress drops",
    "statistics": "Magnitude statistics",
}
_DEPTH_HEADS = {
    "event_id": "Event",
    "magnitude": "Magnitude",
    "catalog_depth_km": "Catalog (km)",
    "depth_km": "Depth below sea level (km)",
    "low_km": "Low (km)",
    "high_km": "High (km)",
    "group": "Group",
    "quality": "Quality",
    "method": "Method",
}
_HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 58rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { line-height: 1.2; margin-bottom: .3rem }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ddd; break-after: avoid }
.answer, .note { border-left: 4px solid #0072b2; background: #f0f6fa; padding: .6rem 1rem }
.answer { font-size: 1.15rem }
.note { border-color: #e69f00; background: #fdf7ea; padding: .3rem 1rem }
.aside, figcaption { color: #555; font-size: .9rem }
figure { margin: 1.2rem 0; text-align: center; break-inside: avoid }
img { max-width: 100%; max-height: 40rem }
.table { overflow-x: auto }
table { border-collapse: collapse; font-size: .92rem; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .2rem 1.2rem .2rem 0;
         border-bottom: 1px solid #eee }
pre { background: #f6f6f6; padding: 1rem; font-size: .8rem; white-space: pre-wrap; columns: 20rem }
</style>"""


def report_html(result: "StudyResult", settings: str) -> str:
    """Return the page. `settings` is the study as TOML."""
    title = result.study.title or "A seisdepth study"
    parts = [
        _HEAD,
        _tag("title", title),
        _tag("h1", title),
        _tag("p", f"Made by seisdepth on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC.", "aside"),
        _tag("p", result.headline, "answer"),
        *_figures(result, "thickness", slice(1)),
        _tag("h2", "Input"),
        _table(result.inputs.items()),
        *(_tag("p", note, "note") for note in result.notes),
    ]
    for number, (name, step) in enumerate(result.steps.items(), 1):
        parts += [_tag("h2", f"{number}. {TITLES[name]}"), _tag("p", step.summary)]
        parts += [_tag("p", note, "note") for note in step.notes]
        if name == "depths" and "events" in step.tables:
            depths = step.tables["events"][list(_DEPTH_HEADS)]
            parts.append(_table(depths.to_numpy(object), _DEPTH_HEADS.values()))
        parts += _figures(result, name, slice(1 if name == "thickness" else 0, None))
    parts += [
        _tag("h2", "Papers to cite"),
        _table(papers(result)),
        _tag("p", "Cite the networks that recorded the data, and the catalog, too.", "aside"),
        _tag("h2", "Settings"),
        _tag("p", "This is settings.toml, which repeats the study from the results' folder."),
        _tag("pre", settings),
        _tag("h2", "Versions"),
        _tag("p", ", ".join(f"{name} {version}" for name, version in versions()) + "."),
        "</html>\n",
    ]
    return "\n".join(parts)


def _tag(name: str, text: object, style: str = "") -> str:
    """Return an element that holds plain text. All text reaches the page through here."""
    if isinstance(text, float):
        text = "" if np.isnan(text) else f"{text:.1f}"
    opening = f'{name} class="{style}"' if style else name
    return f"<{opening}>{escape('' if text is None else str(text))}</{name}>"


def _table(rows: Iterable[Iterable[object]], heads: Iterable[str] = ()) -> str:
    lines = ["".join(_tag("th", head) for head in heads)]
    lines += ["".join(_tag("td", cell) for cell in row) for row in rows]
    body = "\n".join(f"<tr>{line}</tr>" for line in lines if line)
    return f'<div class="table"><table>{body}</table></div>'


def _figures(result: "StudyResult", step: str, which: slice) -> Iterator[str]:
    for file, caption in list(result.steps[step].figures.items())[which]:
        data = base64.b64encode((result.out / step / file).read_bytes()).decode()
        image = f'<img alt="{escape(caption)}" src="data:image/png;base64,{data}">'
        yield f"<figure>{image}{_tag('figcaption', caption)}</figure>"


def input_rows(records: ContinuousRecords) -> list[tuple[str, str]]:
    """Return what a study starts from, in words."""
    start, end = (time.strftime("%Y-%m-%d %H:%M") for time in records.span)
    events, model = records.events, records.model

    def extent(values: pd.Series, words: str) -> str:
        return words.format(values.min(), values.max()) if values.count() else ""

    distance_km = pd.Series(nearest_event_km(records))
    picks = 0 if records.picks is None else records.picks["event_id"].isin(events["event_id"]).sum()
    return [
        ("Records", f"{len(records.waveforms.spans)} channels, from {start} to {end} UTC"),
        ("Stations", f"{len(distance_km)}{extent(distance_km, ', at {:.0f} to {:.0f} km')}"),
        (
            "Catalog",
            f"{len(events):,} events{extent(events['magnitude'], ' of magnitude {:.1f} to {:.1f}')}"
            f"{extent(events['depth_km'], ', {:.1f} to {:.1f} km deep')}, with {picks:,} picks",
        ),
        ("Velocity model", model.name),
    ]
