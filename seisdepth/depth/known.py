"""What a depth method is given: the records, and all that has been found out about them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from seisdepth.depth.estimate import DepthEstimate
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.source import Mechanism
from seisdepth.records import EventRecords


@dataclass(frozen=True, kw_only=True, eq=False)
class Known:
    """An event's records, with what the user and the methods that ran before have added.

    Attributes
    ----------
    records
        Their picks and origin time may be those that an earlier method found.
    mechanisms
        The one that was given, or those that fit alike, the likeliest first; none means any.
    profile
        The crust at the epicentre, where it differs from the model.
    found
        The results of the methods that have run, by name.
    no_crustal_phases
        Why the source has no depth phases in the crust, if so: it lies below it, for example.
        The methods that look for them give this as their reason, and no likelihood.
    """

    records: EventRecords
    mechanisms: tuple[Mechanism, ...] = ()
    profile: VelocityModel | None = None
    found: Mapping[str, DepthEstimate] = field(default_factory=dict)
    no_crustal_phases: str = ""
