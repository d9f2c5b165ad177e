import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.path import Path
from scipy.spatial.distance import pdist

from seisdepth.earth.source import Mechanism, radiation, spread_mechanisms
from seisdepth.errors import InputError
from seisdepth.figures import plot_mechanism_map
from seisdepth.figures.beachball import (
    beachball_polygons,
    draw_beachball,
    nodal_patches,
    piercing_points,
)
from seisdepth.figures.style import page

EDGE_CASES = [(0, 90, 0), (0, 45, 90), (30, 45, -90), (0, 90, 90), (70, 0, 20), (0, 90, 180)]


@pytest.mark.parametrize("angles", [*EDGE_CASES, *map(tuple, spread_mechanisms(20))])
def test_rays_that_push_are_inside_the_polygons_and_no_others(angles):
    rng = np.random.default_rng(0)
    takeoff, azimuth = rng.uniform(0, 180, 500), rng.uniform(0, 360, 500)
    p_wave = radiation(Mechanism(*angles).tensor, takeoff, azimuth)[0]
    points = piercing_points(takeoff, azimuth)
    inside = np.any(
        [Path(p).contains_points(points) for p in beachball_polygons(Mechanism(*angles))], axis=0
    )
    clear = (np.abs(p_wave) > 0.01) & (np.abs(takeoff - 90) > 0.5)
    assert (inside == (p_wave > 0))[clear].all()


def test_left_lateral_slip_on_a_north_striking_fault_shades_the_north_east():
    figure = page(1, 1)
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0, 1, 1))
    draw_beachball(axes, Mechanism(0, 90, 0), 0.5, 0.5, size_pt=70)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    red = np.asarray(canvas.buffer_rgba())[..., 0]
    assert red[50, 100] < 60 and red[100, 50] < 60
    assert red[50, 50] > 200 and red[100, 100] > 200


@pytest.mark.parametrize("seed", range(12))
def test_any_tensor_is_shaded_where_its_p_pushes(seed):
    rng = np.random.default_rng(seed)
    tensor = rng.normal(size=6) + (seed - 6) / 2 * np.array([1, 1, 1, 0, 0, 0])
    takeoff, azimuth = rng.uniform(0, 88, 500), rng.uniform(0, 360, 500)
    p_wave = radiation(tensor, takeoff, azimuth)[0]
    pushes, patches = nodal_patches(tensor)
    inside = np.zeros(500, dtype=bool)
    for patch in patches:
        inside |= Path(patch).contains_points(piercing_points(takeoff, azimuth))
    assert ((inside == pushes) == (p_wave > 0))[np.abs(p_wave) > 0.02].all()


def test_the_map_moves_balls_of_one_epicentre_apart_and_counts_the_rest():
    events = pd.DataFrame({"latitude": [32.0] * 5 + [32.5], "longitude": -115.0, "depth_km": 7.0})
    events = events.assign(strike=[0, 30, 60, 90, 120, None], dip=80, rake=0, magnitude=4.2)
    figure = plot_mechanism_map(events)
    FigureCanvasAgg(figure).draw()
    axes = figure.axes[0]
    assert axes.get_title("left").startswith("Mechanisms of 5 of 6 events")
    centres = axes.transData.transform([ball.xy for ball in axes.artists]) * 72 / figure.dpi
    assert pdist(centres).min() > 0.9 * axes.artists[0].offsetbox.width
    with pytest.raises(InputError, match="strike, dip and rake"):
        plot_mechanism_map(events.drop(columns="strike"))
