"""Real examples by name, as folders or as the library's own objects."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from textwrap import fill
from typing import Any

import pandas as pd

from seisdepth._files import atomic_path
from seisdepth.datasets.real.download import Unavailable
from seisdepth.datasets.real.folders import files, folder_of, is_ready
from seisdepth.datasets.real.listing import Example, named, offered
from seisdepth.errors import InputError

_LINE = 100


def examples() -> pd.DataFrame:
    """List the real examples.

    Returns
    -------
    pandas.DataFrame
        By name: `kind`, `title`, `size_mb` of the download, whether it is `ready` without the
        network, the depths below the ground that published references allow (`low_km`,
        `high_km`), and `credit`, `licence` and `source`.

    Examples
    --------
    >>> print(*examples().loc["missouri_2021", ["kind", "low_km", "high_km", "licence"]])
    event 11.0 17.0 BSD-3-Clause
    """
    rows = {
        name: {
            "kind": example.kind,
            "title": example.title,
            "size_mb": round(example.size_mb, 2),
            "ready": is_ready(example),
            "low_km": float(example.origin.get("low_km") or "nan"),
            "high_km": float(example.origin.get("high_km") or "nan"),
            "credit": example.credit,
            "licence": example.licence,
            "source": "@".join(filter(None, (example.source, example.commit))),
        }
        for name, example in offered().items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")


def example_folder(name: str, *, fallback: Any = ...) -> Any:
    """Return the folder of a real example, which is downloaded on first use.

    Parameters
    ----------
    name, fallback
        As for `load_example`.

    Returns
    -------
    pathlib.Path
        For any reader or command. It is part of the cache, so keep no work of yours in it.

    Examples
    --------
    >>> sorted(path.name for path in example_folder("alsdorf_2002").iterdir())
    ['event.csv', 'stations.xml', 'waveforms.mseed']
    """
    return _or_else(named(name), folder_of, fallback)


def load_example(name: str, *, fallback: Any = ...) -> Any:
    """Load a real example, which is downloaded on first use.

    Parameters
    ----------
    name
        One of those that `examples` lists.
    fallback
        For lessons: what to return if the example cannot be had, such as a synthetic scene or
        None. A line is then printed that says why, or else one that gives the credit.

    Returns
    -------
    object
        By the example's kind. `event`: `EventRecords`. `catalog`: a DataFrame. `picks`: the
        DataFrames of events and of picks. `profile`: a refraction `Profile`. `slip`: slip models
        by name. `faults`: the path of a GeoJSON file, which is how the methods take traces.

    Raises
    ------
    InputError
        If there is no such example or, without `fallback`, if it cannot be had.

    Examples
    --------
    >>> records = load_example("alsdorf_2002")
    >>> len(records.stream), records.event.magnitude
    (15, 5.7)
    """
    return _or_else(named(name), _read, fallback)


def copy_example(name: str, out: Path) -> None:
    """Copy an example's files into a folder of the user's. No file is replaced by another."""
    example = named(name)
    folder = folder_of(example)
    contents = {file: (folder / file).read_bytes() for file in files(example)}
    for file, content in contents.items():
        if (out / file).exists() and (out / file).read_bytes() != content:
            raise InputError(f"{out / file} is not the example's, and was kept. Use a new folder.")
    for file, content in contents.items():
        if not (out / file).exists():
            with atomic_path(out / file) as path:
                path.write_bytes(content)


def _or_else(example: Example, get: Callable[[Example], Any], fallback: Any) -> Any:
    if fallback is ...:
        return get(example)
    try:
        found = get(example)
    except Unavailable as error:
        print(fill(f"{error} Until then, the lesson goes on with synthetic data.", _LINE))
        return fallback
    print(f"Real data, {example.name}: {example.title}.\n{fill(example.acknowledgement, _LINE)}")
    return found


def _read(example: Example) -> Any:
    folder = folder_of(example)
    paths = [folder / name for name in files(example)]
    match example.kind:
        case "event":
            from seisdepth.io.folders.event import read_folder

            records = read_folder(folder)
            event, origin = records.event, example.origin
            if origin["time"]:  # the reference data hold a placeholder for the catalog's depth
                depth_km = float(origin["depth_km"]) if origin["depth_km"] else None
                event = replace(event, depth_km=depth_km)
            return replace(records, event=event, folder=None)  # no worksheet goes into the cache
        case "catalog":
            from seisdepth.io.catalog import read_catalog

            return read_catalog(paths)
        case "picks":
            from seisdepth.io.events import read_bulletin

            return read_bulletin(next(path for path in paths if path.suffix == ".pha"))
        case "profile":
            from seisdepth.refraction.files import read_profile

            return read_profile(folder)
        case "slip":
            from seisdepth.io.formats.fsp import read_fsp

            return {path.stem: read_fsp(path) for path in paths}
    return paths[0]
