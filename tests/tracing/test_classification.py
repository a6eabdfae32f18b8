"""The calls of cell types, against the truth of generated fields."""

import numpy as np
import pytest

import heterocyst as hc
from heterocyst.common.warnings import HeterocystWarning
from heterocyst.tracing.classification import classify
from tracing.scenes import scene


def calls(table):
    return (table.sort_values("label")["type"] == "heterocyst").to_numpy()


@pytest.mark.parametrize("fraction", [0, None, 0.1, 0.3, 0.5])
def test_dim_heterocysts_are_found_under_uneven_light(fraction):
    field = scene(0, fraction)
    assert (calls(hc.trace(field.mask, field.image)) == field.is_heterocyst).all()


@pytest.mark.parametrize("fraction", [0, None, 0.2])
def test_a_bright_marker_is_found(fraction):
    field = scene(1, fraction, contrast=4)
    assert (calls(hc.trace(field.mask, field.image, heterocysts="bright")) == field.is_heterocyst).all()


def test_a_marker_that_vegetative_cells_lack_is_found():
    field = scene(2)
    marker = np.append(False, field.is_heterocyst)[field.mask] * 80 + np.random.default_rng(0).normal(
        0, 9, field.mask.shape
    )
    assert (calls(hc.trace(field.mask, marker, heterocysts="bright")) == field.is_heterocyst).all()


def test_a_mild_contrast_is_found_among_uniform_cells():
    field = scene(3, contrast=0.65, variation=0.03)
    assert (calls(hc.trace(field.mask, field.image)) == field.is_heterocyst).all()


@pytest.mark.parametrize("fraction", [0, 0.1])
def test_large_heterocysts_need_no_image(fraction):
    field = scene(4, fraction, enlargement=1.4)
    assert (calls(hc.trace(field.mask, heterocysts="large")) == field.is_heterocyst).all()


def test_a_given_threshold_applies_to_the_column_of_intensities():
    field = scene(5)
    threshold = np.median(field.image[field.mask > 0])
    with pytest.warns(HeterocystWarning, match="not clearly of either type"):
        table = hc.trace(field.mask, field.image, threshold=threshold)
    assert ((table["type"] == "heterocyst") == (table["intensity"] < threshold)).all()


def test_cells_that_are_darker_than_the_background_get_a_warning():
    mask = scene(0).mask
    with pytest.warns(HeterocystWarning, match="no brighter than the background"):
        hc.trace(mask, np.where(mask > 0, 50, 200))


@pytest.mark.parametrize(("contrast", "given", "right"), [(4, "dim", "bright"), (0.3, "bright", "dim")])
def test_heterocysts_of_the_opposite_look_get_a_warning(contrast, given, right):
    field = scene(0, contrast=contrast)
    with pytest.warns(HeterocystWarning) as caught:
        assert not calls(hc.trace(field.mask, field.image, heterocysts=given)).any()
    assert any(f"--heterocysts {right}" in str(each.message) for each in caught)


def test_a_few_very_bright_cells_do_not_make_their_neighbours_heterocysts():
    field = scene(0)
    bright = np.flatnonzero(~field.is_heterocyst)[[3, 9, 14]] + 1
    image = np.where(np.isin(field.mask, bright), 2.0 * field.image, field.image)
    with pytest.warns(HeterocystWarning, match="not clearly of either type"):
        assert (calls(hc.trace(field.mask, image)) == field.is_heterocyst).all()


def test_saturation_gets_a_warning():
    field = scene(0, 0, gradient=1)
    with pytest.warns(HeterocystWarning, match="saturated"):
        hc.trace(field.mask, field.image.clip(0, np.quantile(field.image[field.mask > 0], 0.1)))


@pytest.mark.parametrize("direction", ["low", "high"])
@pytest.mark.parametrize("count", [1, 2, 10, 100, 5000])
def test_one_population_is_not_split(direction, count):
    random = np.random.default_rng(count)
    for values in (np.ones(count), random.normal(1, 0.1, count), random.uniform(0.7, 1.3, count)):
        assert not classify(values, direction).is_heterocyst.any()


def test_one_heterocyst_is_found_among_thousands():
    values = np.append(np.random.default_rng(0).normal(100, 8, 5000), 30)
    assert np.flatnonzero(classify(values, "low").is_heterocyst).tolist() == [5000]


def test_a_cell_halfway_between_the_types_is_unclear():
    values = np.array([100, 104, 97, 99, 101] * 10 + [20, 22, 19, 21, 60])
    assert np.flatnonzero(classify(values, "low").unclear).tolist() == [54]


def test_a_continuum_down_to_dim_cells_is_unclear():
    assert classify(np.linspace(15, 100, 80), "low").unclear.any()


def test_a_lone_cell_is_too_little_evidence_for_heterocysts():
    points = np.array([[x, 0] for x in range(20)] + [[10, 30]])
    found = classify([100] * 20 + [30], "low", points=points, filaments=[np.arange(20), np.array([20])])
    assert np.flatnonzero(found.unclear).tolist() == [20]


def test_bright_debris_and_a_dead_cell_do_not_hide_heterocysts():
    values = np.append(np.random.default_rng(0).normal(100, 6, 60), [900, 0, 35, 40, 32, 38])
    assert np.flatnonzero(classify(values, "low").is_heterocyst).tolist() == [61, 62, 63, 64, 65]
