"""`seisdepth pick`: the onsets of P and S on one event's records."""

from pathlib import Path

import click

from seisdepth.cli._shared import band_option, input_options, json_option, out_option, report


@click.command("pick")
@input_options
@band_option
@out_option
@json_option
def command(
    folder: Path,
    event: Path | None,
    stations: Path | None,
    model: str | None,
    band: tuple[float, float] | None,
    out: Path | None,
    as_json: bool,
) -> None:
    """Pick P and S on an event's records, with errors and first motions.

    Picks that FOLDER already holds are kept. --out gets picks.csv, and the stations and model
    with which `seisdepth locate DIR` reads it. `seisdepth depth` uses a picks.csv in FOLDER.
    """
    from seisdepth.depth.arrivals import ArrivalSettings, pick_arrivals
    from seisdepth.depth.arrivals.picks import COLUMNS
    from seisdepth.errors import InputError
    from seisdepth.io.folders.event import read_folder
    from seisdepth.io.models import write_model
    from seisdepth.io.table.write import write_table

    settings = ArrivalSettings(band_hz=band)
    records = read_folder(folder, event=event, stations=stations, model=model)
    # Within FOLDER, a table of stations or a model would change how the event is read.
    inside = out is not None and out.resolve().is_relative_to(folder.expanduser().resolve())
    if out and inside and (out / "picks.csv").exists():
        raise InputError(
            f"{out / 'picks.csv'}: this input would be overwritten. Give another --out."
        )
    picks = pick_arrivals(records, settings)
    files = []
    if out:
        files.append(out / "picks.csv")
        write_table(picks, files[-1])
    given = [Path(path).resolve() for path in (event, stations, model) if path]
    if out and not inside and (out / "stations.csv").resolve() not in given:
        files.append(out / "stations.csv")
        write_table(records.stations, files[-1])
    if out and not inside and records.model and (out / "model.csv").resolve() not in given:
        files.append(out / "model.csv")
        write_model(records.model, files[-1])

    used = picks[picks["weight"] > 0]
    counts = {wave: int(used["phase"].str.upper().str.startswith(wave).sum()) for wave in "PS"}
    motions, own = int((used["polarity"] != 0).sum()), int((~picks["automatic"]).sum())
    lines = [
        f"{records.event.event_id}: {counts['P']} P and {counts['S']} S picks, with {motions} "
        f"first motions, on the records of {len(records.geometry)} stations."
        + (f" {own} are the folder's own." if own else "")
    ]
    rows = picks[COLUMNS].assign(time=picks["time"].dt.strftime("%Y-%m-%dT%H:%M:%S.%fZ"))
    if files:
        lines.append(f"Written to {out}: {', '.join(path.name for path in files)}.")
    elif len(picks):
        lines.append(rows.drop(columns="event_id").to_string(index=False, na_rep=""))
        lines.append("Give --out DIR to write picks.csv.")
    values = {
        "event_id": records.event.event_id,
        "picks": rows.astype(object).where(rows.notna(), None).to_dict("records"),
        "files": [str(path) for path in files],
    }
    report(values, "\n".join(lines), as_json)
