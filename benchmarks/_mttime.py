"""Run in the peers' Python: raw records to a full moment tensor with mttime, on one thread.

mttime brings no solver, so its Green's functions come from pygrt-kit. The processing is that of
its tutorial. Arguments: the job as JSON, and the JSON file to write.
"""

import json
import sys
from pathlib import Path

import mttime
import numpy as np
import obspy
import pandas as pd
import pygrt
from obspy.geodetics import gps2dist_azimuth

job = json.loads(sys.argv[1])
folder, origin, lead = Path(job["folder"]), obspy.UTCDateTime(job["time"]), 30
band = {"freqmin": 0.02, "freqmax": 0.05, "corners": 3, "zerophase": True}
Path("work").mkdir()

rows = []
for metadata in sorted(folder.glob("*.xml")):
    inventory = obspy.read_inventory(metadata)
    station = inventory[0][0]
    stream = obspy.read(folder / f"{metadata.stem}.*.mseed").detrend()
    stream.remove_response(inventory, output="VEL", pre_filt=(0.004, 0.007, 10, 20))
    metres, azimuth, back = gps2dist_azimuth(*job["place"], station.latitude, station.longitude)
    stream.rotate("->ZNE", inventory=inventory).rotate("NE->RT", back_azimuth=back)
    for trace in stream.filter("bandpass", **band).taper(0.05):
        trace.interpolate(1.0, "linear", starttime=origin - lead, npts=230)
        trace.data *= 100  # cm/s
        trace.write(f"work/{metadata.stem}.{trace.stats.channel[-1]}.dat", format="SAC")
    place = {"longitude": station.longitude, "latitude": station.latitude}
    rows.append(
        {"station": metadata.stem, "distance": round(metres / 1000), "azimuth": azimuth} | place
    )
table = pd.DataFrame(rows).assign(ts=lead, npts=150, dt=1.0, used=1)

np.savetxt("model", job["layers"])
pygrt.PyModel1D(grn="greens", modelpath="model").greenfn(
    depsrc=job["depths_km"],
    deprcv=0,
    dists=sorted(set(table["distance"].astype(float))),
    nt=256,
    dt=1.0,
    nthreads=1,
    print_log=False,
    gf_source=["EX", "DC"],
)
for node in (path for path in Path("greens").iterdir() if path.is_dir()):
    depth_km, _, distance_km = map(float, node.name.split("_")[-3:])
    for file in node.glob("*.sac"):
        basis, component = file.stem[:2], file.stem[2]
        trace = obspy.read(file)[0].filter("bandpass", **band)
        trace.data *= -1 if component == "T" else 1  # Herrmann's sign
        for name in table["station"][table["distance"] == distance_km]:
            trace.write(f"work/{name}.{depth_km:.4f}.{component}{basis}", format="SAC")

columns = ["station", "distance", "azimuth", "ts", "npts", "dt", "used", "longitude", "latitude"]
settings = {
    "datetime": job["time"],
    "longitude": job["place"][1],
    "latitude": job["place"][0],
    "depth": ",".join(f"{km:.4f}" for km in job["depths_km"]),
    **dict.fromkeys(("path_to_data", "path_to_green"), "work"),
    **{"green": "herrmann", "components": "ZRT", "degree": 6, "weight": "distance"},
    **{"plot": 0, "correlate": 1},
}
heading = "".join(f"{key:<15}{value}\n" for key, value in settings.items())
Path("mtinv.in").write_text(heading + table[columns].to_string(index=False))
inversion = mttime.Inversion(config=mttime.Configure(path_to_file="mtinv.in"))
inversion.invert()
best = inversion.moment_tensors[inversion.preferred_tensor_id]
answer = {"plane": list(map(float, best.fps[0])), "mw": float(best.mw), "depth_km": best.depth}
Path(sys.argv[2]).write_text(json.dumps(answer))
