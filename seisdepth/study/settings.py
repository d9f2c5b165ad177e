"""What a study is made of: its files, and the settings of each step."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from seisdepth._settings import Checked, Count, Finite, NotNegative, Whole, Within
from seisdepth.depth.catalog import CatalogSettings
from seisdepth.location import RelocationSettings
from seisdepth.sequence.detection import DetectionSettings
from seisdepth.sequence.first import FirstCatalogSettings
from seisdepth.sequence.similarity import SimilaritySettings
from seisdepth.sequence.source_size import SourceSizeSettings
from seisdepth.sequence.statistics import StatisticsSettings
from seisdepth.thickness import ThicknessSettings


@dataclass(frozen=True, kw_only=True)
class StudyInput:
    """The files of a study.

    Attributes
    ----------
    records
        A folder of continuous records, as `read_continuous` takes it.
    events, picks, stations, model
        In place of that folder's own. The model may be a name, such as ak135.
    regional
        A folder of other records to find depth phases in, as `read_sequence` takes it, with its
        own stations. By default they are sought in `records`.
    worksheet
        The analyst's decisions on depths; by default where the workbench keeps them.
    review
        The worksheet of a review of the detections; by default the one beside the records.
    faults, slip_models
        Traces in GeoJSON, and an `.fsp` file or a folder of them.
    """

    records: Path
    events: Path | None = None
    picks: Path | None = None
    stations: Path | None = None
    model: Path | str | None = None
    regional: Path | None = None
    worksheet: Path | None = None
    faults: Path | None = None
    slip_models: Path | None = None
    review: Path | None = None


@dataclass(frozen=True, kw_only=True)
class ChainSettings(Checked):
    """What one step hands to the next.

    Attributes
    ----------
    station_distance_km
        Only stations this near to some event of the catalog serve detection and relocation.
        Farther ones record no small event, and their noise would pass for its waves.
    min_arrivals, template_reach_km
        If changed, they replace `min_arrivals` and `max_stray_km` of `RelocationSettings`.
    anchors
        Whether to seek depth phases. Without them, clusters stay near the catalog's depths.
    anchor_magnitude, max_anchors
        They are sought for the catalog's events of this size or more, the largest first.
    min_extent_km, min_span_days
        Events whose middle 90 % spread over less, or last less, define no base of seismicity.
        The extent is the bin of Nazareth and Hauksson (2004), the least that they give one for.
    families, stress_drops, statistics
        Whether to take those steps.
    max_compared
        Families and stress drops are sought among so many events, the largest.
    """

    station_distance_km: Annotated[float, Within(0, above=True)] = 200.0
    min_arrivals: Whole = 8
    template_reach_km: Annotated[float, Within(0, above=True)] = 3.0
    anchors: bool = True
    anchor_magnitude: Finite = 3.0
    max_anchors: Count = 50
    min_extent_km: NotNegative = 5.0
    min_span_days: NotNegative = 7.0
    families: bool = True
    stress_drops: bool = True
    statistics: bool = True
    max_compared: Annotated[int, Within(2, 12_000)] = 2000


@dataclass(frozen=True, kw_only=True)
class Study:
    """All that `study.toml` says: each attribute is one of its keys or tables."""

    input: StudyInput
    title: str = ""
    chain: ChainSettings = field(default_factory=ChainSettings)
    first_catalog: FirstCatalogSettings = field(default_factory=FirstCatalogSettings)
    detection: DetectionSettings = field(default_factory=DetectionSettings)
    depths: CatalogSettings = field(default_factory=CatalogSettings)
    relocation: RelocationSettings = field(default_factory=RelocationSettings)
    thickness: ThicknessSettings = field(default_factory=ThicknessSettings)
    families: SimilaritySettings = field(default_factory=SimilaritySettings)
    stress_drops: SourceSizeSettings = field(default_factory=SourceSizeSettings)
    statistics: StatisticsSettings = field(default_factory=StatisticsSettings)
