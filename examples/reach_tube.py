"""The reach tube of a damped oscillator with a bounded push, and simulated paths inside it."""

import sys

import numpy as np
from matplotlib.figure import Figure
from scipy.linalg import expm

import gpulp
from gpulp.polytope import Projectahedron

M = np.array([[0, 1], [-1, -0.4]])
PUSH = gpulp.Interval([0, -0.04], [0, 0.04])
DT, STEPS, PARTS = 0.25, 36, 5

rng = np.random.default_rng(0)
corners = np.array([[0.9, -0.1], [1.1, -0.1], [1.1, 0.1], [0.9, 0.1]])
region = Projectahedron({(0, 1): corners})
# The exact flow over a part of a step, for a push that is constant on it.
flow = expm(np.block([[M, np.eye(2)], [np.zeros((2, 4))]]) * DT / PARTS)[:2]
paths = [np.vstack([corners, rng.uniform(corners[0], corners[2], (4, 2))])]
# Half of the paths are pushed along their motion, and half against it.
sense = np.resize([1, -1], (8, 1))

figure = Figure(figsize=(6, 5), layout="constrained")
axes = figure.subplots()
for _ in range(STEPS):
    tube = region.step(M, DT, u=PUSH, tube=True, tolerance=3e-3)
    region = region.step(M, DT, u=PUSH, tolerance=3e-3)
    axes.fill(
        *tube.project((0, 1), tolerance=1e-3).T, facecolor="#cfe2f3", edgecolor="#6fa8dc", lw=0.4
    )
    for _ in range(PARTS):
        push = np.where(sense * paths[-1][:, 1:] > 0, PUSH.hi, PUSH.lo)
        paths.append(np.hstack([paths[-1], push]) @ flow.T)
        assert tube.contains(paths[-1]).all()

axes.plot(*np.moveaxis(paths, 2, 0), color="#1c3f5f", lw=0.6)
axes.set(xlabel="position", ylabel="velocity", title="x'' + 0.4 x' + x = u,  |u| <= 0.04", aspect=1)
figure.savefig(name := sys.argv[1] if len(sys.argv) > 1 else "reach_tube.png", dpi=120)
print(f"all {len(paths[0])} paths stay inside the proven tube; wrote {name}")
