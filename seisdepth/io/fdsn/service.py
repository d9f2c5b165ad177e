"""Asking an FDSN web service patiently: waiting when it is busy, splitting what is too large."""

import http.client
import io
import time
import urllib.request
import warnings
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from obspy import Catalog, Inventory, Stream, UTCDateTime
from obspy.clients.fdsn import Client

from seisdepth import __version__
from seisdepth.errors import InputError, SeisdepthError, warn
from seisdepth.io.formats.waveforms import read_waveforms

T = TypeVar("T")

_WAITS_S = (1, 2, 5, 15, 60)  # between tries, where the service does not say how long
_LONGEST_WAIT_S = 600
_BUSY = (429, 502, 503, 504)
_TOO_LARGE = (413, 414)
_SHORTEST_SPAN_S = 1.0
_NARROWEST_RING_DEG = 0.01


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
    """One data centre, by its ObsPy name or its address. No data (204) is an empty answer."""

    def __init__(self, name: str) -> None:
        self.name = name
        address = name.removesuffix("/").removesuffix("/fdsnws")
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

    def _ask(self, request: Callable[[], T]) -> T | None:
        waits = iter(_WAITS_S)
        while True:
            self._reply.status, self._reply.retry_after = None, ""
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", module="obspy")
                    return request()
            except Exception as error:  # ObsPy, urllib and the parsers raise many kinds
                status, said = self._reply.status, " ".join(str(error).split())
                cut_off = status == 200 and isinstance(error, http.client.HTTPException | OSError)
            if status == 204:
                return None
            if status == 400 and "search limit" in said:  # the USGS's way to say 413
                status = 413
            if not (status is None or status in _BUSY or cut_off):
                said = said.rpartition("response of server:")[2].strip()[:200]
                what = "sent what cannot be read" if status == 200 else f"answered {status}"
                raise ServiceError(f"{self.name} {what} ({said}). Check the request.", status)
            usual, asked = next(waits, None), self._reply.wait_s()
            trouble = f"is busy ({status})" if status in _BUSY else f"does not answer ({said[:99]})"
            if usual is None or (asked or 0) > _LONGEST_WAIT_S:
                raise ServiceError(
                    f"{self.name} {trouble}. Run the same command later; it goes on from here."
                )
            wait_s = usual if asked is None else asked
            warn(f"{self.name} {trouble}; trying again in {wait_s:.0f} s.")
            time.sleep(wait_s)

    def _over_range(
        self, request: Callable[[Any, Any], T], low: Any, high: Any, narrowest: float
    ) -> list[T]:
        """Return the answers for a range of time or distance, halved until each is accepted."""
        try:
            answer = self._ask(lambda: request(low, high))
        except ServiceError as error:
            if error.status not in _TOO_LARGE or high - low < narrowest:
                raise
            middle = low + (high - low) / 2
            first = self._over_range(request, low, middle, narrowest)
            return first + self._over_range(request, middle, high, narrowest)
        return [] if answer is None else [answer]

    def event(self, event_id: str) -> Catalog:
        """Return the event with an id, in a catalog that is empty if there is none."""
        return self._ask(lambda: self._client.get_events(eventid=event_id)) or Catalog()

    def events(self, start: UTCDateTime, end: UTCDateTime, **query: float) -> Catalog:
        """Return the events in a time span; one on the edge of two parts may come twice."""

        def request(low: UTCDateTime, high: UTCDateTime) -> Catalog:
            return self._client.get_events(starttime=low, endtime=high, **query)

        parts = self._over_range(request, start, end, _SHORTEST_SPAN_S)
        return Catalog([event for part in parts for event in part])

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

            parts = self._over_range(span, line.start, line.end, _SHORTEST_SPAN_S)
            return Stream([trace for part in parts for trace in part]).merge(-1)

        def ask(lines: list[Selection]) -> Stream:
            return (
                (self._ask(lambda: request(lines)) or Stream()) if lines[1:] else in_spans(*lines)
            )

        return self._in_parts(ask, selections)

    def responses(self, selections: list[Selection]) -> Iterator[tuple[list[Selection], Inventory]]:
        """Yield each part of a request with its responses, as it arrives."""

        def ask(lines: list[Selection]) -> Inventory:
            answer = self._ask(lambda: self._client.get_stations_bulk(lines, level="response"))
            return answer or Inventory()

        return self._in_parts(ask, selections)

    def _in_parts(
        self, ask: Callable[[list[Selection]], T], lines: list[Selection]
    ) -> Iterator[tuple[list[Selection], T]]:
        """Halve a request that is too large, or that one channel spoils; that one is left out."""
        try:
            answer = ask(lines)
        except ServiceError as error:
            if error.status not in (*_TOO_LARGE, 403, 500):
                raise
            if len(lines) == 1:
                warn(f"{lines[0].id} was skipped: {error}")
            else:
                yield from self._in_parts(ask, lines[: len(lines) // 2])
                yield from self._in_parts(ask, lines[len(lines) // 2 :])
        else:
            yield lines, answer
