"""The mechanism explorer."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType

import pandas as pd
import panel as pn
from bokeh.events import Tap

from seisdepth.depth.mechanism import MechanismSettings, MechanismSolution, find_mechanism
from seisdepth.errors import InputError
from seisdepth.figures.mechanism import plot_misfit_with_depth, plot_waveform_fits, usual_bands
from seisdepth.figures.style import save_figure
from seisdepth.io.formats.gcap import WINDOW_NAMES, write_weights
from seisdepth.io.table.write import write_table
from seisdepth.records import EventRecords
from seisdepth_widgets import controls as c
from seisdepth_widgets.mechanism.panes import Ball, Fits, Misfit
from seisdepth_widgets.mechanism.state import MechanismState
from seisdepth_widgets.tool import Key, Tool

_SIDE_PX = 290


class MechanismExplorer(Tool[MechanismState]):
    """The waveform fits of a cut-and-paste solution. A click switches a window and solves again.

    `state.switched_off`, `state.switched_on` and `state.solution` are parameters to watch or set.

    Parameters
    ----------
    source
        A solution, or the records or the folder of which to find one.
    settings, weights
        For `find_mechanism`, if there is no solution yet.
    worksheet
        A file that keeps the switches.
    height
        In pixels, without the bar.
    """

    title = "Mechanism"
    gestures = MappingProxyType(
        {
            "Click a window": "Switch it on or off",
            "Click a station's name": "Switch all its windows",
            "Click a column's title": "Switch that window at all stations",
        }
    )

    def __init__(
        self,
        source: MechanismSolution | EventRecords | str | Path,
        settings: MechanismSettings | None = None,
        *,
        weights: pd.DataFrame | str | Path | None = None,
        worksheet: str | Path | None = None,
        height: int = 528,
    ) -> None:
        if not isinstance(source, MechanismSolution):
            source = find_mechanism(source, settings, weights=weights)
        elif settings is not None or weights is not None:
            raise InputError("A solution has its settings and weights. Give the records instead.")
        super().__init__(MechanismState(source, worksheet))
        self._height = height

    @property
    def result(self) -> MechanismSolution:
        """The solution from the windows that are on."""
        return self.state.catch_up()

    def view(self) -> pn.viewable.Viewable:
        state = self.state
        self._fits, self._ball, self._misfit = Fits(), Ball(), Misfit()
        self._fits.plot.on_event(Tap, self.guard(lambda event: self._toggle_at(event.x, event.y)))
        strip = self.controls(
            c.choice("Order", {"Distance": "distance", "Azimuth": "azimuth"}, state.param.order),
            c.choice("Stations", self._pages, state.param.page, shown=lambda: len(state.pages) > 1),
            c.button("Automatic", state.reset, enabled=lambda: bool(state.switches)),
            c.readout(self._bands, muted=True, grow=True),
        )
        numbers = self.controls(
            c.readout(lambda: str(state.solution.mechanism or "No mechanism"), strong=True),
            c.line_break(),
            c.readout(self._numbers, wrap=True),
            width=_SIDE_PX - 160,
            height=160,
        )
        words = self.controls(
            c.readout(lambda: f"Depth: {state.solution.headline}", wrap=True, strong=True),
            c.line_break(),
            c.readout(lambda: state.solution.reason, wrap=True, muted=True),
            width=_SIDE_PX,
            height=120,
        )
        fits, misfit = (
            pn.pane.Bokeh(pane.plot, sizing_mode="stretch_both", margin=0)
            for pane in (self._fits, self._misfit)
        )
        top = pn.Row(pn.pane.Bokeh(self._ball.plot, margin=0), numbers, margin=0)
        side = pn.Column(top, words, misfit, width=_SIDE_PX, sizing_mode="stretch_height", margin=0)
        body = pn.Row(fits, side, sizing_mode="stretch_both", margin=0)
        return pn.Column(strip, body, height=self._height, sizing_mode="stretch_width", margin=0)

    def refresh(self) -> None:
        state = self.state
        self._fits.show(state.solution.windows, state.shown, state.in_use)
        self._ball.show(state.solution)
        self._misfit.show(state.solution, state.automatic)

    def keys(self) -> Sequence[Key]:
        state = self.state
        return [
            Key("x", "Switch the window under the pointer", lambda: self._toggle_pointed(False)),
            Key("X", "Switch the station under the pointer", lambda: self._toggle_pointed(True)),
            Key("n", "Next stations", lambda: state.turn(1)),
            Key("b", "Stations before", lambda: state.turn(-1)),
        ]

    def exports(self) -> Mapping[str, Callable[[Path], object]]:
        return {
            "waveform-fits.png": lambda path: save_figure(plot_waveform_fits(self.result), path),
            "misfit.png": lambda path: save_figure(plot_misfit_with_depth(self.result), path),
            "windows.csv": lambda path: write_table(self.result.window_table(), path),
            "weights.dat": lambda path: write_weights(self.result.weight_table(), path),
        }

    def script(self) -> str:
        switches = "".join(f"    {key!r}: {on},\n" for key, on in self.state.switches.items())
        return (
            "# `solution` is what find_mechanism gave for these records.\n"
            f"solution = solution.with_windows({{\n{switches}}})\n"
        )

    def _toggle_at(self, x: float, y: float, whole_station: bool = False) -> None:
        row, name = Fits.cell(x, y)
        shown = self.state.shown
        if (row is None and (name is None or whole_station)) or (row or 0) >= len(shown):
            return
        names = WINDOW_NAMES if name is None or whole_station else [name]
        self.state.toggle(None if row is None else [shown[row].code], names)

    def _toggle_pointed(self, whole_station: bool) -> None:
        if self.pointer is None or self.pointer.plot != "fits":
            raise InputError("Point at a window first.")
        self._toggle_at(self.pointer.x, self.pointer.y, whole_station)

    def _pages(self) -> dict[str, int]:
        pages = self.state.pages
        first = [number * len(pages[0]) for number in range(len(pages))]
        return {f"{n + 1}-{n + len(pages[page])}": page for page, n in enumerate(first)}

    def _bands(self) -> str:
        usual = sorted(usual_bands(self.state.solution.windows).items())
        bands = {name.split("_")[0]: hz for name, hz in usual if hz}.items()
        text = ", ".join(f"{wave.capitalize()} {low:g}-{high:g} Hz" for wave, (low, high) in bands)
        return text and f"{text}. Click a window to switch it, in all bands."

    def _numbers(self) -> str:
        solution, before = self.state.solution, self.state.automatic.mechanism
        best = solution.mechanism
        if best is None:
            return ""
        lines = [
            f"or {best.auxiliary}",
            "No Mw" if solution.mw is None else f"Mw {solution.mw:.2f}",
            f"Spread {solution.spread_deg:.0f}°",
            "Well constrained" if solution.well_constrained else "Poorly constrained",
            "Grey lines: rivals" if solution.alternatives else "",
            f"Turned by {best.kagan_deg(before):.0f}°" if before and self.state.switches else "",
        ]
        return "\n".join(filter(None, lines))
