"""Several data centres as one: those that the user names, and those that a router adds."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from seisdepth.errors import InputError, warn
from seisdepth.io.fdsn.service import EARTHSCOPE, Router, Service, ServiceError, is_router


class Centres:
    """The services of a run. One of several that fails is not asked again, and stops nothing.

    Attributes
    ----------
    down
        Why each service that has failed is no longer asked.
    """

    def __init__(self, names: str) -> None:
        listed = [name.strip() for name in names.split(",") if name.strip()]
        if not listed:
            raise InputError("No data centre is named. Give one such as EARTHSCOPE.")
        self._routers = [Router(name) for name in listed if is_router(name)]
        self._named = [Service(name) for name in listed if not is_router(name)]
        self._known = {service.name: service for service in self._named}
        self._several = bool(self._routers or self._named[1:])
        self.down: dict[str, ServiceError] = {}

    def __getitem__(self, name: str) -> Service:
        if name not in self._known:
            self._known[name] = Service(name, patient=False)
        return self._known[name]

    @property
    def event_service(self) -> str:
        """The first that is named, unless that is EarthScope, which serves no events."""
        own = self._named[0].name if self._named else EARTHSCOPE[0]
        return "USGS" if own.upper() in EARTHSCOPE else own

    def near(self, farthest_deg: float, **query: Any) -> list[Service]:
        """Return the services to ask for the channels of a query, those that were named first."""
        found = {service.host: service for service in self._named}
        for router in (router for router in self._routers if router.name not in self.down):
            with self.trying(router):
                for address in router.centres(farthest_deg, **query):
                    found.setdefault(self[address].host, self[address])
        return [service for service in found.values() if service.name not in self.down]

    @contextmanager
    def trying(self, service: Service) -> Iterator[None]:
        """Let a failure in the block cost one service, if there are others."""
        try:
            yield
        except ServiceError as error:
            if not self._several:
                raise
            self.down[service.name] = error
            warn(f"{error} The other data centres are still asked.")

    def take_skipped(self) -> list[ServiceError]:
        """Return why channels were left out since this was last asked."""
        skipped = [error for service in self._known.values() for error in service.skipped.values()]
        for service in self._known.values():
            service.skipped.clear()
        return skipped
