"""The figures of a depth as files. One that was drawn before is copied from the cache."""

import importlib
import io
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from seisdepth._cache import cached
from seisdepth._files import atomic_path
from seisdepth.depth.answer import CombinedDepth
from seisdepth.depth.methods import METHODS
from seisdepth.depth.overview import overview
from seisdepth.records import EventRecords

_OPTIONS: dict[str, dict] = {"png": {"pil_kwargs": {"compress_level": 2}}, "pdf": {}}
FORMATS = tuple(_OPTIONS)
NAMES = ("records", *METHODS, "evidence")


def write_depth_figures(
    records: EventRecords, result: CombinedDepth, out: Path, formats: Sequence[str]
) -> list[str]:
    """Write the record section, each method's figure and the evidence; return their names."""
    drawings: dict[str, tuple[str, str, Any, dict]] = {
        name: (name, "method_figure", part, {})
        for name, part in result.methods.items()
        if name in METHODS
    }
    if (view := overview(records, result)) is not None:
        drawings = {"records": ("overview", "plot_overview", view, {})} | drawings
    if sum(part.probability is not None for part in result.methods.values()) > 1:
        catalog = {"catalog_depth_km": records.catalog_below_ground_km}
        drawings["evidence"] = ("evidence", "plot_depth_evidence", result, catalog)
    names = []
    for name, drawing in drawings.items():
        for suffix, content in _rendered(*drawing, tuple(formats)).items():
            with atomic_path(out / f"{name}.{suffix}") as path:
                path.write_bytes(content.tobytes())
            names.append(f"{name}.{suffix}")
    return names


def _rendered(
    module: str, function: str, subject: Any, options: dict, formats: tuple[str, ...]
) -> dict[str, np.ndarray]:
    """Return a figure's bytes by format, or nothing if there is nothing to draw."""

    def draw() -> dict[str, np.ndarray]:
        plot = getattr(importlib.import_module(f"seisdepth.figures.{module}"), function)
        figure = plot(subject, **options)
        files: dict[str, np.ndarray] = {}
        if figure is None:
            return files
        # Saving would lay the figure out for each format, and rehearse each drawing too.
        figure.get_layout_engine().execute(figure)
        figure.set_layout_engine(None)
        for suffix in formats:
            figure.savefig(buffer := io.BytesIO(), format=suffix, **_OPTIONS[suffix])
            files[suffix] = np.frombuffer(buffer.getvalue(), np.uint8)
        return files

    return cached(draw, module, subject, options, formats, metadata.version("matplotlib"))
