"""`seisdepth stress-drops`: corners and stress drops from spectral ratios."""

from pathlib import Path
from typing import Any

import click

from seisdepth.cli._sequence import FILES, finish, given, open_records, record_options
from seisdepth.cli._shared import band_option, json_option, out_option


def _number(flag: str, name: str, unit: str, text: str, kind: type = float) -> Any:
    return click.option(flag, name, type=kind, metavar=unit, help=text)


@click.command("stress-drops")
@record_options
@band_option
@_number("--min-cc", "min_cc", "CC", "Of an event with its EGF.  [default: 0.8]")
@_number("--min-stations", "min_stations", "N", "At which they are so alike.  [default: 3]", int)
@_number("--min-difference", "min_magnitude_difference", "M", "In magnitude.  [default: 0.5]")
@_number("--window", "window_s", "S", "Of each spectrum.  [default: 2]")
@_number("--min-snr", "min_snr", "RATIO", "Of the EGF's spectrum.  [default: 2]")
@_number("--egf-stress-drop", "egf_stress_drop_mpa", "MPA", "Fix the EGF's corner by this.")
@_number(
    "--ml-slope", "ml_slope", "A", "Of Mw on the magnitudes; 1 if they are Mw.  [default: 2/3]"
)
@_number("--vs", "vs_km_s", "KM/S", "S speed at the sources.  [default: 3.3]")
@_number("--k", "k", "K", "The radius is K times that over the corner.  [default: 0.32]")
@_number("--resamples", "resamples", "N", "Of the bootstrap.  [default: 1000]", int)
@out_option
@json_option
def command(
    band: tuple[float, float] | None, out: Path | None, as_json: bool, **choices: Any
) -> None:
    """Measure stress drops by spectral ratios.

    FOLDER holds continuous records, as for `seisdepth detect`. Each event's spectrum is divided
    by those of smaller, alike events, its EGFs, so give the detections too. Likeness is judged
    in their band, or else at 2-16 Hz.
    """
    from seisdepth.sequence.source_size import SourceSizeSettings, source_sizes

    records, found = open_records({name: choices.pop(name) for name in FILES}, out)
    settings = SourceSizeSettings(band_hz=band or found.band_hz, **given(choices))
    data = records.events, records.waveforms, records.stations.dropna(), records.model
    finish(source_sizes(*data, picks=records.picks, settings=settings), out, as_json)
