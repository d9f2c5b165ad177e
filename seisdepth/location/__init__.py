"""Locate events, find the 1-D model that suits their picks, and relocate them."""

from typing import TYPE_CHECKING

from seisdepth._exports import lazy_names

if TYPE_CHECKING:
    from seisdepth.location.absolute import Locations, compare_models, locate
    from seisdepth.location.control import relocate_hypodd
    from seisdepth.location.correlation import times_from_waveforms
    from seisdepth.location.double_difference import relocate
    from seisdepth.location.fault import FaultPlane, fault_plane
    from seisdepth.location.minimum import minimum_model
    from seisdepth.location.minimum_result import MinimumModel
    from seisdepth.location.pairs import times_from_picks
    from seisdepth.location.relocation import Relocation
    from seisdepth.location.settings import (
        CorrelationSettings,
        LocationSettings,
        ModelSettings,
        PairSettings,
        RelocationSettings,
        Stage,
        Weighting,
    )


__all__ = [
    "CorrelationSettings",
    "FaultPlane",
    "LocationSettings",
    "Locations",
    "MinimumModel",
    "ModelSettings",
    "PairSettings",
    "Relocation",
    "RelocationSettings",
    "Stage",
    "Weighting",
    "compare_models",
    "fault_plane",
    "locate",
    "minimum_model",
    "relocate",
    "relocate_hypodd",
    "times_from_picks",
    "times_from_waveforms",
]
__getattr__, __dir__ = lazy_names(__name__)
