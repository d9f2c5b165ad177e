"""`seisdepth synth`: synthetic seismograms over depth and distance."""

from pathlib import Path

import click

from seisdepth.cli._shared import json_option, list_of_km, model_option, report


@click.command()
@model_option
@click.option(
    "--depths", required=True, callback=list_of_km, metavar="KM", help="As 5,10 or 1:21:0.5."
)
@click.option("--distances", required=True, callback=list_of_km, metavar="KM", help="Likewise.")
@click.option("--mechanism", required=True, metavar="S/D/R", help="Strike, dip and rake.")
@click.option("--azimuth", default=0.0, show_default=True, help="Toward the stations, in degrees.")
@click.option("--dt", default=0.1, show_default=True, help="Sampling interval in seconds.")
@click.option("--npts", default=2048, show_default=True, help="Samples, from the origin time on.")
@click.option("--fmax", type=float, metavar="HZ", help="Highest frequency.  [default: Nyquist]")
@click.option("--mw", type=float, help="Moment magnitude.  [default: a moment of 1 N m]")
@click.option("--duration", default=0.0, help="Length of a triangular source pulse in seconds.")
@click.option(
    "--reference-hz", type=float, help="Frequency at which the speeds hold.  [default: --fmax]"
)
@click.option(
    "--out",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="The netCDF file to write.",
)
@json_option
def command(
    model: str | None,
    depths: list[float],
    distances: list[float],
    mechanism: str,
    azimuth: float,
    dt: float,
    npts: int,
    fmax: float | None,
    mw: float | None,
    duration: float,
    reference_hz: float | None,
    out: Path,
    as_json: bool,
) -> None:
    """Compute synthetic seismograms for flat layers, at many depths at once."""
    from seisdepth.earth.named_models import named_model
    from seisdepth.earth.source import Mechanism, moment_nm
    from seisdepth.earth.synthetics import synthesize
    from seisdepth.io.formats.grids import write_netcdf

    if model is None:
        layers = named_model()
    else:
        from seisdepth.io.models import read_model

        layers = read_model(model)
    velocity = synthesize(
        layers,
        depths,
        distances,
        Mechanism.parse(mechanism),
        azimuth,
        dt_s=dt,
        npts=npts,
        fmax_hz=fmax,
        moment_nm=1.0 if mw is None else float(moment_nm(mw)),
        duration_s=duration,
        reference_hz=reference_hz,
    )
    write_netcdf(velocity.to_dataset(promote_attrs=True), out)
    summary = f"Wrote {len(depths)} depths at {len(distances)} distances in {layers.name} to {out}."
    sizes = {str(name): size for name, size in velocity.sizes.items()}
    report({"out": str(out), "model": layers.name, **sizes}, summary, as_json)
