"""Which windows an analyst has switched, and the solution that follows."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import param

from seisdepth.depth.mechanism import MechanismSolution, WindowFit
from seisdepth.depth.mechanism.solution import WindowKey
from seisdepth.io.formats.gcap import WINDOW_NAMES
from seisdepth_widgets.state import State

PAGE_ROWS = 12


class MechanismState(State):
    """The analyst's changes to a solution's own choice of windows.

    Attributes
    ----------
    switched_off, switched_on
        Windows as `"NET.STA window"`, such as `"IU.WCI pnl_r"`.
    automatic, solution
        The `MechanismSolution` without those changes, and with them.
    """

    kind = "mechanism"
    saved = ("switched_off", "switched_on")

    switched_off = param.List(item_type=str)
    switched_on = param.List(item_type=str)
    automatic: Any = param.ClassSelector(class_=MechanismSolution)
    solution: Any = param.ClassSelector(class_=MechanismSolution)
    order: Any = param.Selector(objects=["distance", "azimuth"])
    page = param.Integer(0, bounds=(0, None))

    def __init__(self, automatic: MechanismSolution, worksheet: str | Path | None = None) -> None:
        super().__init__(worksheet, automatic=automatic, solution=automatic)
        self.param.watch(self._solve, ["automatic", *self.saved])
        if self.switches:
            self._solve()

    @property
    def windows(self) -> dict[WindowKey, WindowFit]:
        """The fit of each window in the latest solution."""
        return {fit.key: fit for fit in self.solution.windows}

    @property
    def switches(self) -> dict[WindowKey, bool]:
        """The changes, as `MechanismSolution.with_windows` takes them."""
        keys = {" ".join(fit.key): fit.key for fit in self.automatic.windows}
        wanted = dict.fromkeys(self.switched_on, True) | dict.fromkeys(self.switched_off, False)
        return {keys[name]: on for name, on in wanted.items() if name in keys}

    @property
    def in_use(self) -> dict[WindowKey, bool]:
        """Whether each window is on, which the solution may not have caught up with yet."""
        return {fit.key: fit.on for fit in self.automatic.windows} | self.switches

    @property
    def pages(self) -> list[list[WindowFit]]:
        """One window of each station, in order, and in pages of nearly equal length."""
        stations = list({fit.code: fit for fit in self.windows.values()}.values())
        stations.sort(key=lambda f: f.azimuth_deg if self.order == "azimuth" else f.distance_km)
        if not stations:
            return [[]]
        rows = -(-len(stations) // -(-len(stations) // PAGE_ROWS))
        return [stations[first : first + rows] for first in range(0, len(stations), rows)]

    @property
    def shown(self) -> list[WindowFit]:
        """The present page."""
        return self.pages[min(self.page, len(self.pages) - 1)]

    def turn(self, step: int) -> None:
        """Go to a later or an earlier page, and round at the ends."""
        self.page = (self.page + step) % len(self.pages)

    def toggle(self, codes: Iterable[str] | None, names: Iterable[str] = WINDOW_NAMES) -> None:
        """Switch these windows of these stations, or of all: off if any is on, and otherwise on.

        Several windows that are switched on together get the automatic choice back.
        """
        codes, names = None if codes is None else set(codes), set(names)
        chosen = [
            fit
            for fit in self.automatic.windows
            if fit.name in names and (codes is None or fit.code in codes)
        ]
        in_use = self.in_use
        on, trusted = not any(in_use[f.key] for f in chosen), any(f.on for f in chosen)
        self.switch({fit.key: on and (fit.on or not trusted) for fit in chosen})

    def switch(self, switches: Mapping[WindowKey, bool]) -> None:
        """Set windows on or off, as one step to undo."""
        usual = {fit.key: fit.on for fit in self.automatic.windows}
        off, on = set(self.switched_off), set(self.switched_on)
        for key, wanted in switches.items():
            name = " ".join(key)
            off, on = off - {name}, on - {name}
            if wanted != usual.get(key):
                (on if wanted else off).add(name)
        self.param.update(switched_off=sorted(off), switched_on=sorted(on))

    def reset(self) -> None:
        """Go back to the automatic choice."""
        self.param.update(switched_off=[], switched_on=[])

    def catch_up(self) -> MechanismSolution:
        """Return the solution of the present windows, even if finding it was cancelled."""
        self.wait()
        if {key: fit.on for key, fit in self.windows.items()} != self.in_use:
            self._solve()
            self.wait()
        return self.solution

    def _solve(self, *_: object) -> None:
        automatic, switches = self.automatic, self.switches
        self.run(
            "Solving again",
            lambda _: automatic.with_windows(switches) if switches else automatic,
            lambda solution: self.param.update(solution=solution),
        )
