"""Mechanisms and moment tensors: real sources, known tensors, and time beside mttime.

python benchmarks/mechanism.py [real|synthetic|tensors|speed]

`speed` needs mttime (LLNL/mttime on GitHub, with pandas under 3) in the peers' Python.
"""

import compileall
import json
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from obspy import Stream, Trace, UTCDateTime

from _report import Row, peers_python, publish, reference_data, run, seisdepth
from _scores import OUTCOMES, in_words, outcome, references, trusted_and_wrong
from seisdepth import Event, EventRecords, read_folder
from seisdepth.datasets import _imperfections as flaws
from seisdepth.datasets import regional_event
from seisdepth.depth.mechanism import MechanismSettings, find_mechanism
from seisdepth.earth.geodesy import destination
from seisdepth.earth.named_models import named_model
from seisdepth.earth.source import Mechanism, moment_nm, scalar_moment, tensor_matrix

HERE = Path(__file__).resolve().parent
SCENES = 12
# Depth in km, the isotropic and CLVD shares, and the type that should be reported.
TENSORS = {
    "Double couple": (8, 0.0, 0.0, "earthquake"),
    "Opening fault": (8, 0.25, 0.3, "earthquake"),
    "Closing fault": (8, -0.2, -0.25, "earthquake"),
    "CLVD": (8, 0.0, -0.6, "earthquake"),
    "Explosion": (1, 0.7, 0.1, "explosion"),
    "Collapse": (1, -0.55, -0.35, "collapse"),
}


def real_rows(data):
    table = references(data)
    found = {name: find_mechanism(data / "depth" / name) for name in table.index}
    found = {name: each for name, each in found.items() if each.mechanism}
    near, misled, published = 0, 0, table.dropna(subset="strike")
    for name, row in table.loc[list(found)].iterrows():
        ours, theirs = found[name], ""
        text = f"{ours.mechanism}, {'well' if ours.well_constrained else 'poorly'} constrained"
        if name in published.index:
            angle = ours.mechanism.kagan_deg(mechanism := Mechanism(row.strike, row.dip, row.rake))
            near += angle <= 30 and abs((ours.mw or 0) - row.mw) <= 0.25
            misled += angle > 45 and ours.well_constrained
            text, theirs = f"{text}, {angle:.0f}° off", f": {mechanism}, Mw {row.mw:g}"
        size = f"; Mw {ours.mw:.2f}" if ours.mw else ""
        kind = ours.source_type or "type unknown"
        yield Row(f"`{name}`{theirs}", f"{text}{size}; {in_words(ours.to_dict())}; {kind}")
    yield Row("Within 30° and 0.25 in Mw", f"{near} of {len(published)}", "9", near >= 9)
    yield Row("Over 45° off, and called well constrained", str(misled), "0", not misled)

    answers = {name: (each.to_dict(), table.loc[name]) for name, each in found.items()}
    counts = Counter(outcome(*pair) for pair in answers.values())
    yield Row("Depths from the waveform fit alone", ", ".join(f"{counts[o]} {o}" for o in OUTCOMES))
    trusted = sum(trusted_and_wrong(*pair) for pair in answers.values())
    yield Row("Wrong depths graded `fair` or `good`", str(trusted), "0", not trusted)
    kinds = Counter((table.source_type[name], each.source_type) for name, each in found.items())
    false = kinds["earthquake", "explosion"] + kinds["earthquake", "collapse"]
    yield Row("Earthquakes called an explosion or a collapse", str(false), "0", not false)
    flagged, missed = (kinds["explosion", kind] for kind in ("explosion", "earthquake"))
    yield Row(
        "Explosions with regional records",
        f"{flagged} flagged, {kinds['explosion', None]} left open, {missed} called an earthquake",
        "one flagged, and none called an earthquake",
        flagged >= 1 and not missed,
    )


def tensor_of(isotropic, clvd, mechanism):
    """Return a unit tensor with the shares of Vavryčuk (2015) and a mechanism's axes."""
    couple = 1 - abs(isotropic) - abs(clvd)
    dipole = np.array([-0.5, -0.5, 1] if clvd > 0 else [-1, 0.5, 0.5])
    values = isotropic + couple * np.array([-1, 0, 1]) + abs(clvd) * dipole
    axes = np.linalg.eigh(tensor_matrix(mechanism.tensor))[1]
    tensor = (axes * values @ axes.T)[(0, 1, 2, 0, 0, 1), (0, 1, 2, 1, 2, 2)]
    return tensor / scalar_moment(tensor)


def layers_of(model):
    thickness = np.diff(model.top_km, append=model.top_km[-1])
    columns = (model.vp_km_s, model.vs_km_s, model.density_g_cm3, model.qp, model.qs)
    return np.column_stack([thickness, *columns]).tolist()


def peer_records():
    """Yield noisy records of each of TENSORS from pygrt-kit, with a model that is 3 % wrong."""
    rng, model, dt_s = np.random.default_rng(0), named_model("yu2019"), 0.25
    distances_km = np.arange(50.0, 260, 22)
    azimuths_deg = 137.5 * np.arange(distances_km.size) % 360
    job = {
        "layers": layers_of(model),
        "sources": [
            (depth_km, tensor_of(isotropic, clvd, Mechanism(40, 60, -50)).tolist())
            for depth_km, isotropic, clvd, _ in TENSORS.values()
        ],
        "distances_km": distances_km.tolist(),
        "azimuths_deg": azimuths_deg.tolist(),
        **{"dt_s": dt_s, "npts": 1024, "fmax_hz": 1.2, "moment_nm": float(moment_nm(4.5))},
    }
    with tempfile.TemporaryDirectory() as folder:
        run([peers_python(), HERE / "_pygrt_tensors.py", json.dumps(job), "out.npy"], cwd=folder)
        velocities = np.load(Path(folder, "out.npy"))[..., :800]
    event = Event(event_id="peer", time=UTCDateTime(2020, 1, 1), latitude=34, longitude=-111)
    latitude, longitude = destination(34, -111, distances_km, azimuths_deg)
    names = [f"S{number:02}" for number in range(distances_km.size)]
    places = {"latitude": latitude, "longitude": longitude, "elevation_m": 0.0}
    for velocity in np.pad(velocities, [(0, 0)] * 3 + [(600, 0)]):
        stream, level = Stream(), 0.002 * np.median(np.abs(velocity).max(axis=-1))
        for name, motion in zip(names, velocity, strict=True):
            for letter, trace in zip("ZRT", motion, strict=True):
                header = {"network": "XX", "station": name, "channel": f"BH{letter}", "delta": dt_s}
                noise = level * flaws.ground_noise(trace.size, dt_s, rng)
                stream += Trace(trace + noise, header | {"starttime": event.time - 600 * dt_s})
        yield EventRecords(
            event=event,
            stream=stream,
            stations=pd.DataFrame({"network": "XX", "station": names, **places}),
            model=flaws.mistaken_model(model, 0.03, rng),
        )


def tensor_rows():
    settings = MechanismSettings(source="full", units="m/s", duration_s=0.0)
    for (name, truth), records in zip(TENSORS.items(), peer_records(), strict=True):
        depth_km, *shares, kind = truth
        found = find_mechanism(records, settings)
        fit = found.moment_tensor
        spans = [fit.intervals[part] for part in ("isotropic", "clvd")]
        inside = all(low <= share <= high for share, (low, high) in zip(shares, spans, strict=True))
        yield Row(
            f"{name} at {depth_km} km: {100 * shares[0]:.0f} % isotropic, "
            f"{100 * shares[1]:.0f} % CLVD",
            f"{fit.headline}; Mw {fit.mw:.2f}; {in_words(found.to_dict())}; {found.source_type}",
            f"both in their intervals; {kind}",
            inside and found.source_type == kind,
        )


def speed_rows(folder):
    records, depths_km = read_folder(folder), MechanismSettings().depths_km
    job = {
        "folder": str(folder),
        "time": str(records.event.time),
        "place": (records.event.latitude, records.event.longitude),
        "layers": layers_of(records.model),
        "depths_km": depths_km,
    }
    with tempfile.TemporaryDirectory() as work:
        peer = run(
            [peers_python(), HERE / "_mttime.py", json.dumps(job), "out"], threads=1, cwd=work
        )
        theirs = json.loads(Path(work, "out").read_text())
    command = ("mechanism", folder, "--source", "full", "--json")
    compileall.compile_dir(HERE.parent / "seisdepth", quiet=1)  # as pip did for the peers
    seisdepth(*command)  # compiles the kernels
    with tempfile.TemporaryDirectory() as empty:
        first, again = (
            seisdepth(*command, threads=1, env={"SEISDEPTH_CACHE": empty}) for _ in "12"
        )
    ours = json.loads(first.output)
    mechanism = Mechanism(ours["strike"], ours["dip"], ours["rake"])
    other = Mechanism(*theirs["plane"])
    ratio = peer.cpu_s / first.cpu_s
    yield Row("mttime with pygrt-kit", f"{peer.cpu_s:.1f} CPU s; {other}, Mw {theirs['mw']:.2f}")
    yield Row(
        "seisdepth, with nothing cached",
        f"{first.cpu_s:.1f} CPU s, {ratio:.1f} times as fast; {mechanism}, Mw {ours['mw']:.2f}, "
        f"{mechanism.kagan_deg(other):.0f}° from mttime's",
        "10 times as fast",
        ratio >= 10,
    )
    yield Row("seisdepth, the same again", f"{again.cpu_s:.1f} CPU s")


def synthetic_rows():
    kinds = [{}, {"stations": 5}, {"stations": 8, "snr": 8}]
    scenes = [regional_event(s, distance_km=(40, 300), **kinds[s % 3]) for s in range(SCENES)]
    for name, change in (("a model 2-4 % wrong", {}), ("no model", {"model": None})):
        pairs = [(s, find_mechanism(replace(s.records, **change))) for s in scenes]
        resolved = [(s.depth_km, found) for s, found in pairs if found.resolved]
        inside = sum(found.low_km <= km <= found.high_km for km, found in resolved)
        error_km = np.median([abs(found.depth_km - km) for km, found in resolved])
        angles = [f.mechanism.kagan_deg(s.truth.mechanism) for s, f in pairs if f.well_constrained]
        yield Row(
            f"{SCENES} synthetic events, {name}: depths",
            f"{len(resolved)} resolved, median error {error_km:.1f} km, {inside} in the interval",
            "90 % in the interval",
            inside >= 0.9 * len(resolved),
        )
        yield Row(
            f"{SCENES} synthetic events, {name}: mechanisms",
            f"{len(angles)} well constrained, median error {np.median(angles):.0f}°, "
            f"largest {max(angles):.0f}°",
        )


def real():
    publish(
        "Cut-and-paste mechanisms",
        """`find_mechanism` with its defaults, on every real source for which it finds a mechanism,
        beside the references. Angles are Kagan angles. The method's constants were chosen with
        these sources in view, so they do not test them.""",
        list(real_rows(reference_data())),
    )


def tensors():
    publish(
        "Cut-and-paste mechanisms: full moment tensors",
        """Synthetic records of Mw 4.5 from another solver, pygrt-kit, with noise, at ten stations
        at 50-250 km. They are inverted with `--source full` in a model that is 3 % wrong. In
        brackets are the 90 % intervals.""",
        list(tensor_rows()),
    )


def speed():
    if subprocess.run([peers_python(), "-c", "import mttime"], capture_output=True).returncode:
        print("Skipped the time beside mttime, which the peers' Python does not have.")
        return
    publish(
        "Cut-and-paste mechanisms: speed",
        """The whole job on one thread, from starting Python to a full tensor: the six raw stations
        of `pleasanthill_2019`, at 20 depths. mttime fits one band, 0.02-0.05 Hz, with Green's
        functions of 256 s at 1 Hz from pygrt-kit. seisdepth also picks, and fits five bands.""",
        list(speed_rows(reference_data() / "depth" / "pleasanthill_2019")),
    )


def synthetic():
    publish(
        "Cut-and-paste mechanisms: synthetic events",
        """Flat layers, and stations at 40-300 km. A third of the events have five stations, and a
        third are noisy.""",
        list(synthetic_rows()),
    )


if __name__ == "__main__":
    parts = {"real": real, "synthetic": synthetic, "tensors": tensors, "speed": speed}
    for part in sys.argv[1:] or parts:
        parts[part]()
