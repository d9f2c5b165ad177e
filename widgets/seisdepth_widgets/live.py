"""What a lesson needs of the page: HoloViews with no network, and its tool in view."""

from pathlib import Path

from seisdepth_widgets._page import load_scripts


def load_holoviews() -> None:
    """Do what `hv.extension("bokeh")` does, with every script and style sheet kept local."""
    import holoviews as hv

    load_scripts()
    hv.extension("bokeh", inline=True, logo=False)


def scroll_to_tool() -> None:
    """Bring a notebook's first tool into view. Run All would leave the reader at the last cell."""
    from IPython.display import Javascript, display

    display(Javascript((Path(__file__).parent / "assets" / "scroll.js").read_text("utf-8")))
