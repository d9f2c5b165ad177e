"""Derivatives against finite differences, inversions against known models, and edits."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from refraction_scene import asking, layers, row, times
from seisdepth.datasets import marine_profile
from seisdepth.errors import InputError, SeisdepthWarning
from seisdepth.refraction import (
    InversionSettings,
    Nodes,
    RayGroup,
    Shot,
    editing,
    invert_profile,
    read_profile,
    trace_picks,
)
from seisdepth.refraction.derivatives import time_derivatives
from seisdepth.refraction.model import Row

pytestmark = pytest.mark.xdist_group("refraction")
ROUGH = layers(
    ([0, -0.5, 0.2], [3, 3.4], 4.2),
    ([2, 3, 2.4], [5.6, 5.9, 5.7], 6.2),
    (9, 0, [6.6, 6.8]),
    ([15, 17, 16], [7.9, 8.1], 0),
    reflectors=(Nodes.of([20, 60], [10, 12]),),
)


@pytest.mark.parametrize(
    "rays", ["2.1", "3.2", "3.3", "F1", "S3.2", RayGroup(1, 3, "reflected", (-1, 1), (3,))], ids=str
)
def test_derivatives_are_finite_differences(rays):
    x = [52.0, 71.0]
    derivatives = time_derivatives(trace_picks(asking(ROUGH, rays, x, Shot(10, 1)))).toarray()
    for column, node in enumerate(ROUGH.to_frame().itertuples()):
        if node.value or node.part == "boundary":
            place = Row(node.part, node.number), node.node
            up, down = (
                times(editing.move_node(ROUGH, *place, node.value + step), rays, x, Shot(10, 1))
                for step in (0.02, -0.02)
            )
            assert derivatives[:, column] == pytest.approx((up - down) / 0.04, abs=0.006, rel=0.01)


def test_one_depth_has_the_textbook_error_and_resolution():
    model = layers((0, 5, 0), (10, 8, 0))
    fixed = {r: Nodes.of(n.x_km, n.values, r == ("boundary", 2)) for r, n in model.rows()}
    profile = asking(model.with_rows(fixed), "1.2", [0.01] * 4, Shot(0))
    profile = replace(profile, picks=profile.picks.assign(time_s=4.4, sigma_s=0.1))
    (node,) = invert_profile(profile, InversionSettings(depth_sigma_km=0.25)).nodes.itertuples()
    information = 4 * (2 / 5 / 0.1) ** 2
    assert node.value == pytest.approx(11, abs=0.01)
    assert node.resolution == pytest.approx(information / (information + 16))
    assert node.error == pytest.approx((information + 16) ** -0.5)


def test_crust_synthetic_reaches_its_true_model_from_the_poor_start(reference_data):
    folder = reference_data / "refraction" / "crust_synthetic"
    fit = invert_profile(read_profile(folder), InversionSettings.read(folder / "d.in"))
    assert fit.traced.rms_s < 0.06
    assert fit.traced.traced >= 274
    start, new, true = (
        model.to_frame()
        for model in (fit.start.profile.model, fit.model, read_profile(folder / "v_true.in").model)
    )
    pd.testing.assert_frame_equal(new[new.flag == 0], start[start.flag == 0])
    limits = np.where(new.part == "boundary", 0.8, 0.15)
    assert (np.abs(new.value - true.value) < limits).all()
    moho, under = (np.array(fit.model.boundaries[i].values) for i in (3, 4))
    assert under - moho == pytest.approx(2, abs=0.003)  # tied


def test_marine_line_is_recovered_within_its_errors():
    scene = marine_profile(3, instruments=3)
    fit = invert_profile(scene.start)
    nodes = fit.nodes.merge(scene.profile.model.to_frame(), on=["part", "number", "node"])
    assert fit.start.chi2 > 10 > 1.2 > fit.traced.chi2
    assert (np.abs(nodes.value_x - nodes.value_y) < 3 * nodes.error + 0.02).mean() > 0.85


def test_a_pick_that_loses_its_ray_is_reported():
    # A Moho at 10 km has its critical distance at 16 km, and one at 15 km has it at 24 km.
    model = layers((0, 5, 0), (10, 8, 0))
    fixed = {r: Nodes.of(n.x_km, n.values, r == ("boundary", 2)) for r, n in model.rows()}
    x = np.array([18, 50, 60, 70])
    profile = asking(model.with_rows(fixed), "1.3", x, Shot(0))
    picks = profile.picks.assign(time_s=x / 8 + 30 * (5**-2 - 8**-2) ** 0.5)
    with pytest.warns(SeisdepthWarning, match=r"1 pick lost its ray \(1 of phase 1\)"):
        fit = invert_profile(replace(profile, picks=picks))
    assert fit.lost["receiver_x_km"].tolist() == [18]
    assert (fit.to_dict()["lost"], fit.history["lost"].iloc[-1]) == ([1], 1)
    assert "1 pick lost" in fit.headline


def test_nothing_to_invert_is_refused():
    with pytest.raises(InputError, match=r"No ray reaches any pick.*only 4 layers"):
        invert_profile(asking(ROUGH, "9.1", [50], Shot(0)))
    fixed = ROUGH.with_rows({r: Nodes.of(n.x_km, n.values, 0) for r, n in ROUGH.rows()})
    with pytest.raises(InputError, match="0 free nodes"):
        invert_profile(asking(fixed, "2.1", [50], Shot(0)))


def gaps_km(model):
    x = np.linspace(0, 100, 2001)
    return np.diff([boundary.at(x) for boundary in model.boundaries], axis=0)


@pytest.mark.parametrize("seed", range(4))
def test_no_edit_or_step_makes_boundaries_cross(seed):
    rng, model = np.random.default_rng(seed), ROUGH
    for _ in range(60):
        where = Row("boundary", int(rng.integers(1, 6)))
        node, kind = int(rng.integers(len(model.nodes(*where)))), rng.integers(4)
        if kind == 0:
            model = editing.add_node(model, where, rng.uniform(1, 99))
        elif kind == 1:
            table = model.to_frame()
            shifts = rng.normal(0, 4, len(table)) * (table.part == "boundary")
            model = editing.with_values(model, (table.value + shifts).to_numpy())
        else:
            model = editing.move_node(model, where, node, rng.uniform(-5, 45), rng.uniform(0, 100))
        assert gaps_km(model).min() > -0.005


def test_a_node_stops_at_a_corner_of_the_next_boundary():
    model = layers((0, 4, 0), ([5, 5, 5], 5, 0), ([20, 8, 20, 20, 20], 6, 0))
    moved = editing.move_node(model, Row("boundary", 2), 1, 30)
    assert moved.boundaries[1] == row([5, 11, 5])


def test_splitting_a_layer_changes_no_time_and_deleting_it_keeps_the_rays():
    profile = asking(layers((0, 4, 5), (3, 5.5, 7), (20, 8, 0)), "2.1 2.2 2.3", [30, 95], Shot(0))
    split = editing.split_layer(profile, 2, 0.3)
    assert [group.code for group in split.groups] == ["2.1", "3.1", "3.2", "3.3"]
    before, after = (trace_picks(p).times["t_calc_s"].to_numpy() for p in (profile, split))
    assert after == pytest.approx(before, abs=2e-4)
    assert editing.delete_layer(split, 3).groups == profile.groups
    assert [group.code for group in editing.delete_layer(profile, 3).groups] == ["2.1"]
