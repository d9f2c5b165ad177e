"""What a notebook needs before it shows a HoloViews figure of its own."""

from seisdepth_widgets._page import load_scripts


def load_holoviews() -> None:
    """Do what `hv.extension("bokeh")` does, with every script and style sheet kept local."""
    import holoviews as hv

    load_scripts()
    hv.extension("bokeh", inline=True, logo=False)
