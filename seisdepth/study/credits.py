"""The papers and the software that a study rests on."""

import platform
from importlib import metadata
from typing import TYPE_CHECKING

from seisdepth import __version__

if TYPE_CHECKING:
    from seisdepth.study.result import StudyResult

_PACKAGES = ("obspy", "numpy", "scipy", "pandas", "numba", "xarray", "pyproj", "matplotlib")
_YAO = (
    "Yao, D., Huang, Y., Peng, Z., and Castro, R. R. (2020). Detailed investigation of the "
    "foreshock sequence of the 2010 Mw 7.2 El Mayor-Cucapah earthquake. J. Geophys. Res. Solid "
    "Earth, e2019JB019076. doi:10.1029/2019JB019076"
)
_MUENCHMEYER = (
    "Münchmeyer, J. (2024). PyOcto: a high-throughput seismic phase associator. Seismica 3 (1)."
)
_ZHANG = (
    "Zhang, M., and Wen, L. (2015). An effective method for small event detection: match and "
    "locate (M&L). Geophys. J. Int. 200, 1523-1537."
)
_YU = (
    "Yu, C., Hauksson, E., Zhan, Z., Cochran, E. S., and Helmberger, D. V. (2019). Depth "
    "determination of the 2010 El Mayor-Cucapah earthquake sequence (M ≥ 4.0). J. Geophys. Res. "
    "Solid Earth 124."
)
_ZHU = (
    "Zhu, L., and Rivera, L. A. (2002). A note on the dynamic and static displacements from a "
    "point source in multilayered media. Geophys. J. Int. 148, 619-627."
)
_WALDHAUSER = (
    "Waldhauser, F., and Ellsworth, W. L. (2000). A double-difference earthquake location "
    "algorithm: method and application to the northern Hayward fault, California. Bull. Seismol. "
    "Soc. Am. 90, 1353-1368. doi:10.1785/0120000006"
)
_NAZARETH = (
    "Nazareth, J. J., and Hauksson, E. (2004). The seismogenic thickness of the southern "
    "California crust. Bull. Seismol. Soc. Am. 94, 940-960."
)
_BRUNE = (
    "Brune, J. (1970). Tectonic stress and the spectra of seismic shear waves from earthquakes. "
    "J. Geophys. Res. 75, 4997-5009. doi:10.1029/JB075i026p04997"
)
_VAN_DER_ELST = (
    "van der Elst, N. J. (2021). B-positive: a robust estimator of aftershock magnitude "
    "distribution in transiently incomplete catalogs. J. Geophys. Res. Solid Earth 126."
)
_KENNETT = (
    "Kennett, B. L. N., Engdahl, E. R., and Buland, R. (1995). Constraints on seismic velocities "
    "in the Earth from traveltimes. Geophys. J. Int. 122, 108-124."
)
_OBSPY = (
    "Beyreuther, M., Barsch, R., Krischer, L., Megies, T., Behr, Y., and Wassermann, J. (2010). "
    "ObsPy: a Python toolbox for seismology. Seismol. Res. Lett. 81, 530-533."
)


def papers(result: "StudyResult") -> list[tuple[str, str]]:
    """Return the purpose and the reference of each method that shaped the result."""
    anchors = result.events["anchor"].any()
    every = (
        ("Association of picks", _MUENCHMEYER, "first_catalog" in result.steps),
        ("Matched filter, families and stress drops", _YAO, True),
        ("Search round the templates", _ZHANG, result.study.detection.search_km > 0),
        ("Depth phases and ties", _YU, anchors),
        ("Synthetic seismograms", _ZHU, anchors),
        ("Relocation", _WALDHAUSER, result.events["cluster"].any()),
        ("Thickness", _NAZARETH, result.base is not None),
        ("Source spectra", _BRUNE, "corner_hz" in result.events),
        ("b-positive", _VAN_DER_ELST, "b_positive" in result._values("statistics")),
        ("Velocity model", _KENNETT, result.inputs.get("Velocity model") == "ak135"),
        ("Reading the records", _OBSPY, True),
    )
    return [(purpose, paper) for purpose, paper, used in every if used]


def versions() -> list[tuple[str, str]]:
    """Return the software that the numbers and figures depend on."""
    ours = [("seisdepth", __version__), ("Python", platform.python_version())]
    return [*ours, *((name, metadata.version(name)) for name in _PACKAGES)]
