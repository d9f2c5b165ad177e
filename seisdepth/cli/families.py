"""`seisdepth families`: which events write the same waveforms."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from seisdepth.cli._sequence import FILES, finish, given, open_records, record_options
from seisdepth.cli._shared import band_option, json_option, out_option


@click.command("families")
@record_options
@band_option
@click.option("--window", "window_s", type=float, metavar="S", help="Of P and of S.  [default: 6]")
@click.option("--threshold", type=float, metavar="CC", help="For a family.  [default: 0.7]")
@click.option("--min-size", type=int, metavar="N", help="Events of a family.  [default: 2]")
@click.option("--station", metavar="CODE", help="Use only this station.")
@click.option("--phase", type=click.Choice(["P", "S"], case_sensitive=False), help="Use only this.")
@click.option("--max-lag", "max_lag_s", type=float, metavar="S", help="[default: 0.5]")
@click.option("--min-snr", type=float, help="Of a window, in energy.  [default: 0]")
@out_option
@json_option
def command(
    band: tuple[float, float] | None,
    window_s: float | None,
    out: Path | None,
    as_json: bool,
    **choices: Any,
) -> None:
    """Group events into families by their waveforms.

    FOLDER holds continuous records, as for `seisdepth detect`. Every event is correlated with
    every other, in the band of the detections or else at 2-16 Hz. --out gets each event's
    family, the matrix, the stacks and the figures.
    """
    from seisdepth.sequence.detection import event_windows
    from seisdepth.sequence.similarity import SimilaritySettings, similarity_matrix
    from seisdepth.sequence.similarity.matrix import check_count

    files = {name: choices.pop(name) for name in FILES}
    settings = SimilaritySettings(**given(choices))
    records, cutting = open_records(files, out)
    rate: dict[str, Any] = {"sampling_rate_hz": None} if band else {}
    cutting = replace(cutting, **given({"band_hz": band, "window_s": window_s}), **rate)
    check_count(records)
    finish(similarity_matrix(event_windows(records, cutting), **vars(settings)), out, as_json)
