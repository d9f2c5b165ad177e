"""The tables and figures of a mechanism, as files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from seisdepth._result import figures
from seisdepth.io.events import events_frame
from seisdepth.io.formats.gcap import write_weights
from seisdepth.io.formats.meca import write_meca
from seisdepth.io.formats.quakeml_writer import write_quakeml
from seisdepth.io.table.write import write_table
from seisdepth.records import Event

_COLUMNS = "strike dip rake depth_km low_km high_km method quality reason depth_datum"


def write_source(solution: Any, event: Event, out: Path, weights: str | None) -> None:
    """Write a solution that has a mechanism. The weight file that it was given is left alone."""

    def draw(function: str, name: str) -> None:
        figures("save_figure", "style")(figures(function)(solution), out / name)

    values = solution.to_dict()
    columns = {name: values[name] for name in (*_COLUMNS.split(), "ground_elevation_m")}
    row = events_frame([event]).assign(
        catalog_depth_km=event.depth_km,
        magnitude=values["mw"] or event.magnitude,
        **columns | solution.source_columns(),
    )
    write_quakeml(row, out / "mechanism.xml")
    fit = solution.best_tensor
    if fit.mw is None:  # it is drawn at the catalog's size
        row = row.assign(**replace(fit, mw=event.magnitude or 4.0).components_nm)
    write_meca(row, out / "mechanism.meca")
    draw("plot_moment_tensor", "source.png")
    write_table(solution.bootstrap.round(1), out / "bootstrap.csv")
    if solution.scan is None:
        return
    write_table(solution.window_table().round(3), out / "windows.csv")
    write_table(solution.scan.to_dataframe().reset_index().round(4), out / "misfit.csv")
    if weights != str((out / "weights.dat").resolve()):
        write_weights(solution.weight_table(), out / "weights.dat")
    draw("plot_waveform_fits", "waveform-fits.png")
    draw("plot_misfit_with_depth", "misfit.png")
