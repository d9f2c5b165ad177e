"""`seisdepth relocate`: double-difference relocation, of a hypoDD folder or of our tables."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from seisdepth.cli._location import beside, datum_option, depths_option, file_option, picks_in
from seisdepth.cli._shared import json_option, model_option, out_option, report
from seisdepth.errors import InputError, warn
from seisdepth.io.stored import check_outputs

if TYPE_CHECKING:
    from seisdepth.location import Relocation, RelocationSettings

_RESULTS = ("events.csv", "hypoDD.reloc", "not_relocated.csv", "iterations.csv", "catalog.csv")


@click.command("relocate")
@click.argument("source", type=click.Path(path_type=Path), default=".")
@file_option("--events", "Starting locations: a table, QuakeML or event.dat.")
@file_option("--stations", "Station table, StationXML or station.dat.")
@model_option
@file_option("--picks", "Picks to pair, in any format that `locate` reads.")
@file_option("--times", "dt.cc, dt.ct or a table of differential times.", multiple=True)
@click.option(
    "--waveforms", type=click.Path(path_type=Path), metavar="DIR", help="Records to correlate."
)
@depths_option
@datum_option
@click.option("--auto", is_flag=True, help="Choose stages and damping even with a control file.")
@click.option(
    "--min-arrivals",
    type=int,
    help="That an event needs to be relocated; 0 keeps all.  [default: 8]",
)
@click.option("--min-snr", type=float, help="Of an arrival, as a ratio of energies.  [default: 1]")
@click.option("--resamples", default=100, show_default=True, help="Of the bootstrap; 0 for none.")
@click.option("--figure", is_flag=True, help="Also draw the events before and after.")
@out_option
@json_option
def command(
    source: Path,
    depths: tuple[Path, ...],
    datum_m: float,
    auto: bool,
    min_arrivals: int | None,
    min_snr: float | None,
    resamples: int,
    figure: bool,
    out: Path | None,
    as_json: bool,
    **files: Any,
) -> None:
    """Relocate events by double differences.

    SOURCE is a hypoDD control file of either version, or a folder that holds one. Without one,
    the stages and damping are chosen from the data, and SOURCE is a file of picks, a dt.cc, or
    a folder with events, stations, a model, and picks.csv, dt.ct, dt.cc or waveforms. --out also
    gets a folder crosscheck, in which hypoDD and GrowClust run on the same times.
    """
    from seisdepth.io.formats.hypodd_control import is_control_file, read_control
    from seisdepth.io.table.text import file_head
    from seisdepth.location import CorrelationSettings, RelocationSettings, relocate_hypodd

    if figure and not out:
        raise InputError("The figure needs a place. Give --out DIR.")
    flags = [f"--{name}" for name, value in files.items() if value]
    if source.is_dir() and not flags:
        source = beside(source, "control") or source
    if not source.is_dir() and (source.suffix == ".inp" or is_control_file(file_head(source))):
        if flags:
            raise InputError(f"{source} names its own files. Drop {flags[0]}, or give the folder.")
        if min_arrivals is not None or min_snr is not None:
            raise InputError(f"{source} makes its own choices. Drop the limits, and try --auto.")
        control = read_control(source)
        check_outputs(out, _RESULTS, [source, control.event_file, control.station_file, *depths])
        result = relocate_hypodd(
            source, depths=[*depths], resamples=resamples, own_stages=auto, datum_m=datum_m
        )
    else:
        settings = RelocationSettings(
            resamples=resamples,
            datum_m=datum_m,
            min_arrivals=min_arrivals,
            correlation=CorrelationSettings()
            if min_snr is None
            else CorrelationSettings(min_snr=min_snr),
        )
        result = _without_control(source, files, [*depths], settings, out)
    if out:
        result.write(out)
    if out and figure:
        from seisdepth.figures.location import plot_relocation
        from seisdepth.figures.style import save_figure

        save_figure(plot_relocation(result), out / "relocation.png")
    report(result.to_dict(), result.summary, as_json)


def _without_control(
    source: Path,
    files: dict[str, Any],
    depths: list[Path],
    settings: "RelocationSettings",
    out: Path | None,
) -> "Relocation":
    from seisdepth.io.events import read_arrivals
    from seisdepth.io.folders.archive import open_archive
    from seisdepth.io.formats.hypodd import is_times_file
    from seisdepth.io.table.text import file_head
    from seisdepth.location import LocationSettings, locate, relocate

    folder = source if source.is_dir() else source.parent
    times, picks, waveforms = list(files["times"]), files["picks"], files["waveforms"]
    if source.is_dir():
        times = times or [p for kind in ("correlation", "catalog") if (p := beside(folder, kind))]
        picks = picks or (None if beside(folder, "catalog") in times else picks_in(folder))
        if not (waveforms or times):
            waveforms = open_archive(folder) or None
    elif is_times_file(file_head(source)):
        times.append(source)
    else:
        picks = source
    if not (times or picks or waveforms):
        raise InputError(f"{folder}: it holds no hypoDD.inp, dt.cc, dt.ct, picks or waveforms.")
    if (stations := files["stations"] or beside(folder, "stations")) is None and not waveforms:
        raise InputError(f"{folder}: there is no file of stations in it. Give --stations FILE.")
    model = files["model"] or beside(folder, "model")
    start, arrivals = read_arrivals(picks) if picks else (None, None)
    events = files["events"] or (beside(folder, "events") if start is None or times else None)
    check_outputs(out, _RESULTS, [source, events, stations, picks, *depths, *times])
    if stations is None:  # SAC headers or StationXML among the records may place them
        from seisdepth.sequence.detection import read_continuous

        records = getattr(waveforms, "folder", waveforms)
        stations = read_continuous(records, events=events or start).stations
    if not events and (start is None or start["latitude"].isna().any()):
        if not picks or times:
            raise InputError(f"{folder}: there is no file of events in it. Give --events FILE.")
        warn("There are no starting locations, so the events were located first.")
        start = locate(
            picks,
            stations,
            model,
            depths=depths,
            settings=LocationSettings(datum_m=settings.datum_m),
        ).events
    return relocate(
        events or start,
        stations,
        model,
        picks=arrivals,
        waveforms=waveforms,
        times=times,
        depths=depths,
        settings=settings,
    )
