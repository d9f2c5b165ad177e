"""Which bands, model and windows an analyst has chosen, and the solution that follows."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import param

from seisdepth.depth.mechanism import MechanismSettings, MechanismSolution, WindowFit
from seisdepth.depth.mechanism.solution import WindowKey
from seisdepth.depth.review.edits import FIT_SETTINGS
from seisdepth.depth.review.source import window_switches
from seisdepth.errors import InputError
from seisdepth.io.formats.gcap import WINDOW_NAMES
from seisdepth_widgets.state import State

PAGE_ROWS = 12
CHOICES = (*FIT_SETTINGS, "fit_model")


class MechanismState(State):
    """The analyst's changes to a solution's own choice of bands, model and windows.

    Attributes
    ----------
    switched_off, switched_on
        Windows as `"NET.STA window"`, such as `"IU.WCI pnl_r"`.
    choices
        Any of `pnl_band_hz`, `surface_band_hz`, `source` and `fit_model`, as in `Edits`.
    automatic, fitted, solution
        The `MechanismSolution` without those changes, with the choices alone, and with all.
    hosted
        Whether another tool does the solving, and sets `fitted` and `solution`.
    """

    kind = "mechanism"
    saved = ("switched_off", "switched_on", "choices")

    switched_off = param.List(item_type=str)
    switched_on = param.List(item_type=str)
    choices = param.Dict({})
    fitted: Any = param.ClassSelector(class_=MechanismSolution)
    hosted = param.Boolean(False)
    shows: Any = param.Selector(objects=["waveforms", "source"])
    automatic: Any = param.ClassSelector(class_=MechanismSolution)
    solution: Any = param.ClassSelector(class_=MechanismSolution)
    order: Any = param.Selector(objects=["distance", "azimuth"])
    page = param.Integer(0, bounds=(0, None))

    def __init__(
        self,
        automatic: MechanismSolution,
        worksheet: str | Path | None = None,
        refit: Callable[..., MechanismSolution] | None = None,
    ) -> None:
        super().__init__(worksheet, automatic=automatic, fitted=automatic, solution=automatic)
        self.shows = first_view(automatic)
        self._refit = refit
        self._fits: dict[str, MechanismSolution] = {}
        self._solved = self._wanted(({}, [], []))
        self.param.watch(self._solve, ["automatic", *self.saved])
        if self.choices and not refit:
            self.tell("The saved bands and model need the records, and are not in use.", "warning")
        if self.choices or self.switches:
            self._solve()

    def load(self, content: Mapping[str, Any]) -> None:
        super().load(content)
        _settings(self.choices)

    @property
    def can_refit(self) -> bool:
        """Whether other bands and models can be tried, which takes the records."""
        return self.hosted or self._refit is not None

    @property
    def given(self) -> dict[str, Any]:
        """The choices, as keyword arguments."""
        return {k: tuple(v) if isinstance(v, list) else v for k, v in self.choices.items()}

    def choose(self, **choices: Any) -> None:
        """Fit again with other `choices`; None leaves one automatic."""
        if not self.can_refit:
            raise InputError("Other bands and models take the records. Open the tool on them.")
        new = {k: list(v) if isinstance(v, tuple) else v for k, v in choices.items()}
        new = {name: value for name, value in (self.choices | new).items() if value is not None}
        _settings(new)
        self.choices = new

    @property
    def windows(self) -> dict[WindowKey, WindowFit]:
        """The fit of each window in the latest solution."""
        return {fit.key: fit for fit in self.solution.windows}

    @property
    def switches(self) -> dict[WindowKey, bool]:
        """The changes, as `MechanismSolution.with_windows` takes them."""
        return window_switches(self.fitted, self.window_names)

    @property
    def window_names(self) -> dict[str, bool]:
        """The changes, as `Edits.mechanism_windows` holds them."""
        return dict.fromkeys(self.switched_on, True) | dict.fromkeys(self.switched_off, False)

    @property
    def in_use(self) -> dict[WindowKey, bool]:
        """Whether each window is on, which the solution may not have caught up with yet."""
        return {fit.key: fit.on for fit in self.fitted.windows} | self.switches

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
            for fit in self.fitted.windows
            if fit.name in names and (codes is None or fit.code in codes)
        ]
        in_use = self.in_use
        on, trusted = not any(in_use[f.key] for f in chosen), any(f.on for f in chosen)
        self.switch({fit.key: on and (fit.on or not trusted) for fit in chosen})

    def switch(self, switches: Mapping[WindowKey, bool]) -> None:
        """Set windows on or off, as one step to undo."""
        usual = {fit.key: fit.on for fit in self.fitted.windows}
        off, on = set(self.switched_off), set(self.switched_on)
        for key, wanted in switches.items():
            name = " ".join(key)
            off, on = off - {name}, on - {name}
            if wanted != usual.get(key):
                (on if wanted else off).add(name)
        self.param.update(switched_off=sorted(off), switched_on=sorted(on))

    def reset(self) -> None:
        """Go back to the automatic choice."""
        self.param.update(switched_off=[], switched_on=[], choices={})

    def catch_up(self) -> MechanismSolution:
        """Return the solution of the present choices, even if finding it was cancelled."""
        self.wait()
        if self._solved != self._wanted():
            self._solve()
            self.wait()
        return self.solution

    def _wanted(self, saved: tuple | None = None) -> tuple:
        return self.automatic, saved or (self.choices, self.switched_off, self.switched_on)

    def _solve(self, *_: object) -> None:
        if self.hosted:
            return
        wanted, automatic, names, refit = (
            self._wanted(),
            self.automatic,
            self.window_names,
            self._refit,
        )
        given, key = self.given, repr(sorted(self.choices.items()))

        def work(_: object) -> tuple[MechanismSolution, MechanismSolution]:
            fitted = (self._fits.get(key) or refit(**given)) if given and refit else automatic
            switches = window_switches(fitted, names)
            return fitted, fitted.with_windows(switches) if switches else fitted

        def done(found: tuple[MechanismSolution, MechanismSolution]) -> None:
            self._fits, self._solved = {key: found[0]}, wanted
            self.param.update(fitted=found[0], solution=found[1])

        self.run("Solving again", work, done)


def first_view(solution: MechanismSolution) -> str:
    """Return what to show first: the source, if it rests on first motions alone."""
    return "source" if solution.mechanism and not solution.windows else "waveforms"


def _settings(choices: Mapping[str, Any]) -> None:
    """Refuse choices that the fit could not use."""
    MechanismSettings(**{name: value for name, value in choices.items() if name != "fit_model"})
