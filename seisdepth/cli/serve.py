"""`seisdepth serve`: the depth workbench in a browser, without a notebook."""

from pathlib import Path

import click

from seisdepth.cli._shared import input_options


@click.command()
@input_options
@click.option("--port", type=click.IntRange(0, 65535), default=5006, help="0 takes a free one.")
@click.option(
    "--address",
    default="127.0.0.1",
    help="Listen on this address. There is no log-in: whoever reaches it can make changes.",
)
@click.option("--origin", multiple=True, metavar="HOST:PORT", help="Another name of this server.")
@click.option(
    "--worksheet", type=click.Path(path_type=Path), metavar="FILE", help="Save the work here."
)
@click.option("--profile", metavar="FILE", help="The crust at the epicentre, for Pn depths.")
@click.option("--show", is_flag=True, help="Open a browser.")
def command(
    folder: Path,
    event: Path | None,
    stations: Path | None,
    model: str | None,
    port: int,
    address: str,
    origin: tuple[str, ...],
    worksheet: Path | None,
    profile: str | None,
    show: bool,
) -> None:
    """Review depths in a browser, without a notebook.

    FOLDER holds one event, or events.csv and a subfolder for each. Every change is saved, by
    default in its depth-worksheet.json. Ctrl+C stops the server.
    """
    import contextlib
    import webbrowser

    from seisdepth.depth.decisions import default_worksheet, read_decisions
    from seisdepth_widgets.serving import tool_server
    from seisdepth_widgets.sources import open_source
    from seisdepth_widgets.workbench import DepthWorkbench

    source = open_source(folder, event=event, stations=stations, model=model)
    source = source.with_profile(profile) if profile else source
    path = worksheet or default_worksheet(folder)
    read_decisions(path)  # refuses a damaged or newer worksheet before any window is opened
    server = tool_server(
        lambda: DepthWorkbench(source, worksheet=path),
        title="seisdepth workbench",
        port=port,
        address=address,
        origins=origin,
    )
    server.start()
    url = f"http://{address}:{server.port}/"
    click.echo(f"The workbench is at {url} and saves to {path}. Ctrl+C stops it.")
    if show:
        webbrowser.open(url)
    with contextlib.suppress(KeyboardInterrupt):
        server.io_loop.start()
