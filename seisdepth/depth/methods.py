"""The table of depth methods. The command, the review, the figures and the workbench read it.

A method is a package here, a row in `METHODS` and a module of `seisdepth.figures`, all of one name:

| Module | Defines |
| --- | --- |
| `<name>/run.py` | `run(known, settings)`; perhaps `pass_on` and `picked_depth` |
| `<name>/settings.py` | `Settings`, a frozen dataclass |
| `<name>/tuning.py` | Every constant that shapes its likelihood |
| `figures/<name>.py` | `method_figure(result)`, which gives None if there is nothing to draw |

They are imported on first use, so that reading the table costs nothing.
"""

import importlib
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from seisdepth.errors import InputError

if TYPE_CHECKING:
    from seisdepth.depth.estimate import DepthEstimate
    from seisdepth.depth.known import Known


@dataclass(frozen=True, kw_only=True)
class Method:
    """One way to a depth.

    Attributes
    ----------
    words
        What its evidence is called in a sentence.
    stage
        Methods run in the order of their stages, and each is given what the earlier ones found.
    band_fields
        The settings that `--band` sets.
    phases
        Those whose delay an analyst can pick.
    quick
        Whether a catalog can afford it on every event.
    """

    name: str
    words: str
    colour: str
    stage: int
    band_fields: tuple[str, ...] = ("band_hz",)
    phases: tuple[str, ...] = ()
    quick: bool = False

    def _module(self, part: str) -> Any:
        return importlib.import_module(f"seisdepth.depth.{self.name}.{part}")

    def settings(self, **values: Any) -> Any:
        """Return the method's settings."""
        return self._module("settings").Settings(**values)

    def in_band(self, band_hz: tuple[float, float]) -> Any:
        """Return the default settings with one pass band, which the method may not change."""
        settings = self.settings(**dict.fromkeys(self.band_fields, band_hz))
        return (
            replace(settings, choose_band=False) if hasattr(settings, "choose_band") else settings
        )

    def run(self, known: "Known", settings: Any) -> "DepthEstimate":
        """Return the method's own answer."""
        return self._module("run").run(known, settings)

    def pass_on(self, known: "Known", result: "DepthEstimate") -> "Known":
        """Return what the later methods are given, once this one has found `result`."""
        hook = getattr(self._module("run"), "pass_on", None)
        return hook(known, result) if hook else known

    def picked_depth(
        self, known: "Known", settings: Any, phase: str, delay_s: float, distance_km: float | None
    ) -> "DepthEstimate":
        """Return the depth that one picked delay gives, with the model's error of `settings`."""
        return self._module("run").picked_depth(known, settings, phase, delay_s, distance_km)


# The colours are those of Okabe and Ito (2008).
METHODS = {
    method.name: method
    for method in (
        Method(name="arrivals", words="arrival times", colour="#D55E00", stage=0),
        Method(
            name="pn",
            words="Pn depth phases",
            colour="#0072B2",
            stage=2,
            phases=("pPn", "sPn"),
            quick=True,
        ),
        Method(
            name="crustal",
            words="crustal depth phases",
            colour="#009E73",
            stage=2,
            phases=("pPg", "sPg", "PmP", "pPmP", "sPmP", "sPn", "sSg", "SmS", "sSmS"),
        ),
        Method(
            name="teleseismic",
            words="teleseismic depth phases",
            colour="#CC79A7",
            stage=2,
            phases=("pP", "sP"),
            quick=True,
        ),
        Method(
            name="mechanism",
            words="the waveform fit",
            colour="#E69F00",
            stage=1,
            band_fields=("pnl_band_hz", "surface_band_hz"),
        ),
    )
}
# No method, as there is nothing to run: depth phases in the picks, which stand in for a method.
PICKED = Method(name="picked", words="picked depth phases", colour="#8E6BBF", stage=3)


def method_named(name: str) -> Method:
    """Return a row of the table, or say which there are."""
    if name not in METHODS:
        raise InputError(f"There is no method {name!r}. Choose from {', '.join(METHODS)}.")
    return METHODS[name]
