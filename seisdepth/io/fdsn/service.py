"""Asking an FDSN web service patiently: waiting when it is busy, splitting what is too large."""

import http.client
import io
import re
import time
import urllib.parse
import urllib.request
import warnings
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import pandas as pd
from obspy import Inventory, Stream, UTCDateTime
from obspy.clients.fdsn import Client

from seisdepth import __version__
from seisdepth.errors import InputError, SeisdepthError, warn
from seisdepth.io.formats.quakeml import is_quakeml, read_quakeml
from seisdepth.io.formats.waveforms import read_waveforms
from seisdepth.io.table.events import to_events
from seisdepth.io.table.rows import joined
from seisdepth.io.table.values import Reading

T = TypeVar("T")

_WAITS_S = (1, 2, 5, 15, 60)  # between tries, where the service does not say how long
_LONGEST_WAIT_S = 600
_MOST_FAILURES = 12  # in a row; halving down to one station that fails takes fewer
_BUSY = (429, 500, 502, 503, 504)
_DENIED = (401, 403)
_TOO_LARGE = (413, 414)
_SHORTEST_SPAN_S = 1.0
_NARROWEST_RING_DEG = 0.01
EARTHSCOPE = ("EARTHSCOPE", "IRIS", "IRISDMC")
_EARTHSCOPE_ADDRESS = "https://service.earthscope.org"  # ObsPy 1.4 knows only its older name
_ROUTERS = {
    "federator": f"{_EARTHSCOPE_ADDRESS}/irisws/fedcatalog/1",
    "iris-federator": f"{_EARTHSCOPE_ADDRESS}/irisws/fedcatalog/1",
    "eida-routing": "https://www.orfeus-eu.org/eidaws/routing/1",
}


class ServiceError(SeisdepthError):
    """A data centre failed or refused; `status` is its HTTP code, if it answered."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class Selection(NamedTuple):
    """One line of a bulk request."""

    network: str
    station: str
    location: str
    channel: str
    start: UTCDateTime
    end: UTCDateTime

    @property
    def id(self) -> str:
        """NET.STA.LOC.CHA."""
        return ".".join(self[:4])


class _LastReply(urllib.request.BaseHandler):
    """Keeps the status and Retry-After of a reply, which ObsPy's exceptions leave out."""

    status: int | None = None
    retry_after = ""

    def http_response(self, _: Any, reply: http.client.HTTPResponse) -> http.client.HTTPResponse:
        self.status, self.retry_after = reply.status, reply.headers.get("Retry-After", "")
        return reply

    https_response = http_response

    def wait_s(self) -> float | None:
        """Return the wait that the service asked for, in seconds or by a date."""
        if self.retry_after.strip().isdigit():
            return float(self.retry_after)
        try:
            until = parsedate_to_datetime(self.retry_after)
            return max((until - datetime.now(UTC)).total_seconds(), 0)
        except (ValueError, TypeError):
            return None


class Service:
    """One data centre, by its ObsPy name or its address. No data (204) is an empty answer.

    Attributes
    ----------
    skipped
        Why each channel that it refused, or failed on, was left out.
    """

    def __init__(self, name: str, *, patient: bool = True) -> None:
        self.name, self._waits_s, self._failures = name, _WAITS_S if patient else _WAITS_S[:2], 0
        self.skipped: dict[str, ServiceError] = {}
        address = name.removesuffix("/").removesuffix("/fdsnws")
        address = _EARTHSCOPE_ADDRESS if name.upper() in EARTHSCOPE else address
        try:
            # Discovery would turn a busy service into a missing one, and costs five requests.
            self._client = Client(
                address, user_agent=f"seisdepth/{__version__}", _discover_services=False
            )
        except ValueError:
            raise InputError(
                f"{name!r} is not an FDSN service. Give a name such as EARTHSCOPE or GEOFON, "
                "or an address that starts with https://."
            ) from None
        self._reply = _LastReply()
        self._client._url_opener.add_handler(self._reply)

    @property
    def host(self) -> str:
        """What tells it from other data centres, however each is named."""
        address = self._client.base_url.replace("service.iris.edu", "service.earthscope.org")
        return address.partition("://")[2]

    def _ask(self, request: Callable[[], T], bulk: bool = False) -> T | None:
        """Return an answer. A `bulk` request that fails is not repeated, but left to be split."""
        waits = iter(self._waits_s)
        while True:
            self._reply.status, self._reply.retry_after = None, ""
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", module="obspy")
                    answer = request()
                self._failures = 0
                return answer
            except Exception as error:  # ObsPy, urllib and the parsers raise many kinds
                status, said = self._reply.status, " ".join(str(error).split())
                cut_off = status == 200 and isinstance(error, http.client.HTTPException | OSError)
            if status == 204:
                self._failures = 0
                return None
            if status == 400 and "search limit" in said:  # the USGS's way to say 413
                status = 413
            self._failures += (spoilt := bulk and status == 500)
            if spoilt and self._failures <= _MOST_FAILURES:
                time.sleep(self._failures)
            elif spoilt:
                raise ServiceError(
                    f"{self.name} fails on every request (500). Run the same command later; it "
                    "goes on from here."
                )
            if spoilt or not (status is None or status in _BUSY or cut_off):
                said = said.rpartition("response of server:")[2].strip()[:200]
                what = "sent what cannot be read" if status == 200 else f"answered {status}"
                raise ServiceError(f"{self.name} {what} ({said}). Check the request.", status)
            usual, asked = next(waits, None), self._reply.wait_s()
            trouble = (
                f"{'fails' if status == 500 else 'is busy'} ({status})"
                if status in _BUSY
                else f"does not answer ({said[:99]})"
            )
            if usual is None or (asked or 0) > _LONGEST_WAIT_S:
                raise ServiceError(
                    f"{self.name} {trouble}. Run the same command later; it goes on from here.",
                    500 if status == 500 else None,
                )
            wait_s = usual if asked is None else asked
            warn(f"{self.name} {trouble}; trying again in {wait_s:.0f} s.")
            time.sleep(wait_s)

    def _over_range(
        self,
        request: Callable[[Any, Any], T],
        low: Any,
        high: Any,
        narrowest: float,
        bulk: bool = False,
    ) -> list[T]:
        """Return the answers for a range of time or distance, halved until each is accepted."""
        try:
            answer = self._ask(lambda: request(low, high), bulk)
        except ServiceError as error:
            if error.status not in _TOO_LARGE or high - low < narrowest:
                raise
            middle = low + (high - low) / 2
            first = self._over_range(request, low, middle, narrowest, bulk)
            return first + self._over_range(request, middle, high, narrowest, bulk)
        return [] if answer is None else [answer]

    def _events(self, **query: Any) -> pd.DataFrame:
        self._client.get_events(filename=(buffer := io.BytesIO()), **query)
        if not is_quakeml(buffer.getvalue()[:65_536].decode(errors="replace")):
            raise ValueError("it is not QuakeML")
        rows = read_quakeml(buffer.getvalue(), False, f"The answer of {self.name}")[0]
        events = to_events(rows, Reading(exact=True))
        rows.tell(len(events), refuse=False)
        return events.infer_objects()

    def event(self, event_id: str) -> pd.DataFrame:
        """Return the event with an id, in a table that is empty if there is none."""
        found = self._ask(lambda: self._events(eventid=event_id))
        return pd.DataFrame() if found is None else found

    def events(self, start: UTCDateTime, end: UTCDateTime, **query: float) -> pd.DataFrame:
        """Return the events in a time span.

        A service may stop at a limit of its own without saying so. The times that an answer does
        not reach are therefore asked for again, until that brings nothing new.
        """

        def request(low: UTCDateTime, high: UTCDateTime) -> pd.DataFrame:
            found = self._events(starttime=low, endtime=high, orderby="time", **query)
            if not seen.issuperset(found["event_id"]):
                seen.update(found["event_id"])
                first, last = (
                    UTCDateTime(t.to_pydatetime()) for t in found["time"].agg(["min", "max"])
                )
                spans.extend(s for s in ((low, first - 1e-3), (last + 1e-3, high)) if s[0] < s[1])
            return found

        seen: set[str] = set()
        parts, spans = [], [(start, end)]
        while spans:
            parts += self._over_range(request, *spans.pop(), _SHORTEST_SPAN_S)
        return joined(parts).drop_duplicates("event_id") if parts else pd.DataFrame()

    def channels(self, nearest_deg: float, farthest_deg: float, **query: Any) -> Inventory:
        """Return the channels in a ring, without their responses."""

        def request(low: float, high: float) -> Inventory:
            return self._client.get_stations(
                level="channel", minradius=low, maxradius=high, **query
            )

        parts = self._over_range(request, nearest_deg, farthest_deg, _NARROWEST_RING_DEG)
        return Inventory([network for part in parts for network in part])

    def waveforms(self, selections: list[Selection]) -> Iterator[tuple[list[Selection], Stream]]:
        """Yield each part of a request with its traces, as it arrives."""

        def request(lines: list[Selection]) -> Stream:
            buffer = io.BytesIO()
            self._client.get_waveforms_bulk(lines, filename=buffer)
            raw = buffer.getvalue()
            return read_waveforms(raw, Path(f"The answer for {lines[0].id}")) if raw else Stream()

        def in_spans(line: Selection) -> Stream:
            def span(start: UTCDateTime, end: UTCDateTime) -> Stream:
                return request([line._replace(start=start, end=end)])

            parts = self._over_range(span, line.start, line.end, _SHORTEST_SPAN_S, True)
            return Stream([trace for part in parts for trace in part]).merge(-1)

        def ask(lines: list[Selection]) -> Stream:
            return (
                (self._ask(lambda: request(lines), True) or Stream())
                if lines[1:]
                else in_spans(*lines)
            )

        return self._in_parts(ask, selections)

    def responses(self, selections: list[Selection]) -> Iterator[tuple[list[Selection], Inventory]]:
        """Yield each part of a request with its responses, as it arrives."""

        def ask(lines: list[Selection]) -> Inventory:
            answer = self._ask(
                lambda: self._client.get_stations_bulk(lines, level="response"), True
            )
            return answer or Inventory()

        return self._in_parts(ask, selections)

    def _in_parts(
        self, ask: Callable[[list[Selection]], T], lines: list[Selection]
    ) -> Iterator[tuple[list[Selection], T]]:
        """Halve a request that is too large, or that one channel spoils; that one is left out."""
        try:
            answer = ask(lines)
        except ServiceError as error:
            if error.status not in (*_TOO_LARGE, *_DENIED, 500):
                raise
            if len(lines) == 1:
                warn(f"{lines[0].id} was skipped: {error}")
                self.skipped[lines[0].id] = error
            else:
                yield from self._in_parts(ask, lines[: len(lines) // 2])
                yield from self._in_parts(ask, lines[len(lines) // 2 :])
        else:
            yield lines, answer


def is_router(name: str) -> bool:
    """Return whether a name or an address is that of a service that knows where records lie."""
    return name.lower() in _ROUTERS or re.search(r"://.*/(fedcatalog|routing)\b", name) is not None


class Router(Service):
    """EarthScope's federator, or EIDA's routing service."""

    def __init__(self, name: str) -> None:
        self._address = _ROUTERS.get(name.lower(), name).removesuffix("/").removesuffix("/query")
        super().__init__("/".join(self._address.split("/")[:3]), patient=False)
        self.name = name

    def centres(self, farthest_deg: float, **query: Any) -> list[str]:
        """Return the addresses of the data centres that may have channels within a distance."""
        if "fedcatalog" in self._address:
            query |= {"maxradius": farthest_deg, "level": "station", "format": "request"}
        else:  # it knows networks, and not where they lie
            query = {n: v for n, v in query.items() if not n.endswith("itude")}
            query |= {"service": "dataselect", "format": "post"}
        words = {name: str(value).removesuffix("Z") for name, value in query.items()}

        def request() -> str:
            address = f"{self._address}/query?{urllib.parse.urlencode(words)}"
            with self._client._url_opener.open(address, timeout=self._client.timeout) as reply:
                return reply.read().decode(errors="replace")

        found = re.findall(r"(https?://\S+?)/fdsnws/dataselect/", self._ask(request) or "")
        return list(dict.fromkeys(found))
