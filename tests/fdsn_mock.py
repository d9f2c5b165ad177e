"""A small FDSN data centre on loopback, with synthetic events, stations and waveforms."""

import io
import threading
from fnmatch import fnmatchcase
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
from obspy import Catalog, Inventory, Stream, Trace, UTCDateTime
from obspy.core.event import Event, Magnitude, Origin
from obspy.core.inventory import Channel, Network, Response, Station
from obspy.geodetics import locations2degrees

START = UTCDateTime(2020, 1, 1)
EVENTS = {"q1": (START + 3600, 179.9), "q:2": (START + 86400, -179.9), "q3": (START + 2e5, 179.8)}
STATIONS = {"A": 1.0, "B": 3.0, "C": 4.0, "FAR": 20.0}  # latitudes; the events are on the equator
RATE_HZ = 5


def counts(first_sample, count):
    return ((first_sample + np.arange(count)) * 7919 % 1009).astype(np.int32)


def serialised(thing, kind):
    buffer = io.BytesIO()
    thing.write(buffer, format=kind)
    return buffer.getvalue()


class Refusal(Exception):
    pass


class DataCentre:
    """`script` holds a reply, or None for the true one, for each of the next requests."""

    def __init__(self):
        self.script, self.requests, self.served = [], [], []
        self.most_events = self.most_channels = self.most_seconds = np.inf
        self.silent, self.forbidden, self.denial = set(), set(), 403
        self.stations, self.others = dict(STATIONS), []  # the others are those that it routes to
        self.cap, self.magnitude, self.sent_s = None, 4.5, np.inf
        centre = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                url = urlsplit(self.path)
                body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
                centre.requests.append(url.path)
                scripted = centre.script.pop(0) if centre.script else None
                status, headers, content = scripted or centre.answer(url, body)
                self.send_response(status)
                for name, value in {"Content-Length": len(content), **headers}.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(content)

            do_POST = do_GET

            def log_message(self, *_):
                pass

        self.server = HTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server.server_port}"
        threading.Thread(target=self.server.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.server.shutdown()
        self.server.server_close()

    def answer(self, url, body):
        lines = [line.split() for line in body.splitlines() if "=" not in line]
        try:
            content = getattr(self, url.path.split("/")[2])(dict(parse_qsl(url.query)), lines)
        except Refusal as refusal:
            return refusal.args[0], {}, f"Error {refusal}".encode()
        return (200 if content else 204), {}, content

    def fedcatalog(self, query, _):
        assert query["format"] == "request"
        lines = (f"DATASELECTSERVICE={each.url}/fdsnws/dataselect/1/\n" for each in self.others)
        return "".join(lines).encode()

    def routing(self, query, _):
        assert query["format"] == "post"
        return "".join(
            f"{e.url}/fdsnws/dataselect/1/query\nXX * * *\n\n" for e in self.others
        ).encode()

    def event(self, query, _):
        def matches(name, time, longitude):
            if "eventid" in query:
                return name == query["eventid"]
            in_time = UTCDateTime(query["starttime"]) <= time <= UTCDateTime(query["endtime"])
            west, east = float(query["minlongitude"]), float(query["maxlongitude"])
            return in_time and west <= longitude <= east

        events = [
            Event(
                resource_id=f"smi:mock/query?eventid={name}",
                origins=[Origin(time=time, latitude=0, longitude=longitude, depth=9000)],
                magnitudes=[Magnitude(mag=self.magnitude)],
            )
            for name, (time, longitude) in EVENTS.items()
            if matches(name, time, longitude)
        ]
        events = events[::-1][: self.cap]
        if len(events) > self.most_events:
            raise Refusal(413)
        return serialised(Catalog(events), "QUAKEML") if events else b""

    def station(self, query, lines):
        def matches(name, code):
            if lines:
                return ["XX", name, "--", code] in [line[:4] for line in lines]
            centre = float(query["latitude"]), float(query["longitude"])
            degrees = locations2degrees(*centre, self.stations[name], 180)
            in_ring = float(query.get("minradius", 0)) <= degrees <= float(query["maxradius"])
            return in_ring and any(fnmatchcase(code, each) for each in query["channel"].split(","))

        response = Response.from_paz([], [], 1e9, 1, "M/S", "COUNTS") if lines else None
        stations = []
        for name, latitude in self.stations.items():
            place = (latitude, 180, 0)
            channels = [
                Channel(code, "", *place, 0, 0, -90, start_date=START, response=response)
                for code in ("HHZ", "BHZ", "LHZ")
                if matches(name, code)
            ]
            stations += [Station(name, *place, channels)] if channels else []
        if sum(map(len, stations)) > self.most_channels:
            raise Refusal(413)
        self.served += [("response", *line[1:4]) for line in lines]
        return serialised(Inventory([Network("XX", stations)]), "STATIONXML") if stations else b""

    def dataselect(self, _, lines):
        spans = [(UTCDateTime(line[4]), UTCDateTime(line[5])) for line in lines]
        if sum(end - start for start, end in spans) > self.most_seconds:
            raise Refusal(413)
        if any(line[1] in self.forbidden for line in lines):
            raise Refusal(self.denial)
        stream = Stream()
        for (_, station, _, code, *_), (start, end) in zip(lines, spans, strict=True):
            if f"{station}.{code}" not in self.silent:
                first, last = (
                    int((time - START) * RATE_HZ)
                    for time in (start, min(end, start + min(self.sent_s, 1e6)))
                )
                header = {"network": "XX", "station": station, "channel": code}
                header |= {"sampling_rate": RATE_HZ, "starttime": START + first / RATE_HZ}
                stream += Trace(counts(first, last - first + 1), header)
                self.served.append(("waveform", station, code, str(start)))
        return serialised(stream, "MSEED") if stream else b""
