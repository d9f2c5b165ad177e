"""Run in the peers' Python: pygrt-kit's seismograms of moment tensors at a ring of stations.

Arguments: the job as JSON, and the .npy file to write: m/s over (source, station, ZRT, time).
"""

import json
import sys

import numpy as np
import obspy
import pygrt

job = json.loads(sys.argv[1])
np.savetxt("model", job["layers"])  # thickness, Vp, Vs, density, Qp, Qs
model = pygrt.PyModel1D(grn="greens", modelpath="model")
model.greenfn(
    depsrc=sorted({depth_km for depth_km, _ in job["sources"]}),
    deprcv=0,
    dists=job["distances_km"],
    nt=job["npts"],
    dt=job["dt_s"],
    freqband=(0, job["fmax_hz"]),
    zeta=2.0,
    keepAllFreq=True,
    k0=5,
    nthreads=1,
    print_log=False,
    gf_source=["EX", "DC"],
)
velocity = []
for depth_km, (xx, yy, zz, xy, xz, yz) in job["sources"]:
    for distance_km, azimuth_deg in zip(job["distances_km"], job["azimuths_deg"], strict=True):
        model.syn(
            depsrc=depth_km,
            deprcv=0,
            dist=distance_km,
            azimuth=azimuth_deg,
            output_path="out",
            scale=1e7 * job["moment_nm"],  # dyne cm
            moment_tensor=[xx, xy, xz, yy, yz, zz],
        )
        velocity += [obspy.read(f"out/{c}.sac")[0].data / 100 for c in "ZRT"]
np.save(sys.argv[2], np.reshape(velocity, (len(job["sources"]), -1, 3, job["npts"])))
