"""What an analyst may change in the making of a depth catalog."""

from dataclasses import dataclass, field
from typing import Annotated

from seisdepth._settings import Checked, Within
from seisdepth.depth.methods import METHODS
from seisdepth.depth.relative.settings import RelativeSettings
from seisdepth.errors import InputError


@dataclass(frozen=True, kw_only=True)
class CatalogSettings(Checked):
    """Settings of `sequence_depths`.

    Attributes
    ----------
    methods
        The sources of absolute depth, each used where the records allow. "crustal" and
        "mechanism" take seconds, so they are kept for the events that the others and the ties
        leave in doubt. "mechanism", the slowest, is left out by default.
    thorough
        Run every method on every event.
    max_masters
        Most masters for one event, the nearest and surest first. It keeps the time for an event
        the same in a sequence of any size.
    """

    methods: tuple[str, ...] = ("pn", "crustal", "teleseismic")
    thorough: bool = False
    max_masters: Annotated[int, Within(1, 100)] = 8
    relative: RelativeSettings = field(default_factory=RelativeSettings)

    def __post_init__(self) -> None:
        super().__post_init__()
        given = [self.methods] if isinstance(self.methods, str) else list(self.methods)
        if not given or set(given) - set(METHODS):
            raise InputError(f"methods={self.methods!r}: choose from {', '.join(METHODS)}.")
        object.__setattr__(self, "methods", tuple(name for name in METHODS if name in given))

    @property
    def first_methods(self) -> tuple[str, ...]:
        """The methods that every event gets."""
        quick = tuple(name for name in self.methods if METHODS[name].quick)
        return quick if quick and not self.thorough else self.methods
