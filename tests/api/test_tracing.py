"""`trace` from files and folders to its outputs, and on to `observed`."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image

import heterocyst as hc
from heterocyst.common.warnings import HeterocystWarning
from tracing.fields import generate
from tracing.scenes import scene

FIELD = scene(0, filaments=2, cells=15, gradient=2)


def save(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        is_mask = "mask" in name.lower() or "Identities" in name
        tifffile.imwrite(folder / name, FIELD.mask if is_mask else FIELD.image)


def test_the_command_writes_a_table_and_an_overlay_without_compilers(tmp_path):
    save(tmp_path, "f_cp_masks.tif", "f.tif")
    arguments = ["trace", "f_cp_masks.tif", "--image", "f.tif", "--out", "out", "--strain", "WT", "--time", "24"]
    command = [sys.executable, "-X", "importtime", "-m", "heterocyst", *arguments]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert not {"numba", "roadrunner", "llvmlite", "Warning:"} & set(done.stderr.split())
    assert "2 filaments, 30 cells, 3 heterocysts" in done.stderr
    row = hc.observed(tmp_path / "out/cells.csv").query("quantity == 'heterocyst_percent'")
    assert row[["strain", "time_h", "value"]].to_numpy().tolist() == [["WT", 24, 10]]


def test_the_overlay_marks_each_heterocyst_and_each_link(tmp_path):
    table = hc.trace(FIELD.mask, FIELD.image, out=tmp_path)
    picture = np.asarray(Image.open(tmp_path / "overlay.png").convert("RGB")).astype(int)
    zoom = picture.shape[1] // FIELD.mask.shape[1]
    points = (table[["y", "x"]].to_numpy() + 0.5) * zoom
    y, x = (points + np.array([3 * zoom, 0])).astype(int).T
    assert ((picture[y, x, 0] > picture[y, x, 2]) == (table["type"] == "heterocyst")).all()
    y, x = ((points[1:] + points[:-1]) / 2).astype(int).T
    assert ((picture[y, x] == 255).all(axis=1) == (table["position"][1:] > 1)).all()


@pytest.mark.parametrize(
    ("files", "masks", "images"),
    [
        (["a/f{}_cp_masks.tif", "a/f{}.tif"], "a", None),
        (["a/f{}_cp_masks.tif", "a/f{}.tif"], "a", "a"),
        (["a/mask_f{}.tif", "a/F{}_image.TIFF"], "a", "a"),
        (["masks/f{}.tif", "images/f{}.ome.tif"], "masks", "images"),
        (["a/masks/f{}_cp_masks.tif", "a/f{}.tif"], "a", None),
        (["a/masks/f{}.tif", "a/f{}.tif"], "a/masks", "a"),
        (["a/f{}_Object Identities.tif", "a/f{}.tif"], "a", None),
    ],
)
def test_masks_are_paired_with_images_by_name(files, masks, images, tmp_path):
    save(tmp_path, *(name.format(number) for name in files for number in (2, 10)))
    (tmp_path / masks / "._f2.tif").touch()
    (tmp_path / masks / "f2_seg.npy").touch()
    for _ in range(2):  # the second run meets the outputs of the first
        table = hc.trace(tmp_path / masks, images and tmp_path / images, out=tmp_path / masks)
    assert table["image"].tolist() == ["f2"] * 30 + ["f10"] * 30
    assert len(pd.read_csv(tmp_path / masks / "cells.csv")) == 60
    assert (tmp_path / masks / "f10_overlay.png").exists()


@pytest.mark.parametrize(
    ("extra", "cause"), [("g_masks.tif", "no image"), ("g.tif", "no mask"), ("f.tiff", "names the")]
)
def test_an_unpaired_file_is_named(extra, cause, tmp_path):
    save(tmp_path, "f.tif", "f_masks.tif", extra)
    with pytest.raises(hc.HeterocystError, match=f"{extra}: {cause}"):
        hc.trace(tmp_path)


@pytest.mark.parametrize(
    ("path", "pattern"),
    [
        ("{}/24h/{}/f", "{strain}/{time}/{replicate}/*.tif"),
        ("{}_1d_{}_f3", "{strain}_{time}_{replicate}_*"),
        ("t1440min/{} {}", "{time}/{strain} {replicate}"),
    ],
)
def test_paths_give_the_strain_time_and_replicate(path, pattern, tmp_path):
    samples = [(strain, replicate) for strain in ("patS_hetN", "WT") for replicate in ("r1", "r2")]
    save(tmp_path, *(path.format(*sample) + end for sample in samples for end in (".tif", "_masks.tif")))
    table = hc.trace(tmp_path, names=pattern)
    assert [*table.groupby(["strain", "replicate"], sort=False).groups] == samples
    assert (table["time_h"] == 24).all()
    assert set(hc.contrast(table, control="WT")["replicates"]) == {2}


def test_subfolders_without_a_pattern_get_a_warning(tmp_path):
    save(tmp_path, "WT/f.tif", "WT/f_masks.tif", "patS/f.tif", "patS/f_masks.tif")
    with pytest.warns(HeterocystWarning, match="--names"):
        hc.trace(tmp_path)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"names": "{strain}_*"}, "fits in two ways"),
        ({"names": "{strain}_{time}"}, "does not fit"),
        ({"names": "{type}_b_c"}, "cannot name"),
        ({"names": "{strain}{time}"}, "text between"),
        ({"names": "{strain}_b_c", "strain": "WT"}, "--strain gives that column too"),
        ({"heterocysts": "brigth"}, "Did you mean 'bright'"),
        ({"channel": 0}, "numbered from 1"),
        ({"pixel_size": 0}, "above 0"),
        ({"threshold": float("nan")}, "not a finite number"),
    ],
)
def test_faulty_options_are_refused(options, cause, tmp_path):
    save(tmp_path, "a_b_c.tif", "a_b_c_masks.tif")
    with pytest.raises(hc.HeterocystError, match=cause):
        hc.trace(tmp_path, **options)


def test_an_edited_table_is_not_overwritten(tmp_path):
    (tmp_path / "cells.csv").write_text("corrected")
    with pytest.raises(hc.HeterocystError, match="already there"):
        hc.trace(FIELD.mask, FIELD.image, out=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["corrected"]


def test_a_damaged_field_leaves_no_outputs(tmp_path):
    save(tmp_path, "a.tif", "a_masks.tif", "b_masks.tif")
    (tmp_path / "b.tif").touch()
    with pytest.raises(hc.HeterocystError, match=r"b\.tif: the file is empty"):
        hc.trace(tmp_path, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_cut_is_still_a_warning_when_the_table_is_read(tmp_path):
    with pytest.warns(HeterocystWarning, match="filaments were cut"):
        hc.trace(np.where(FIELD.mask == 8, 0, FIELD.mask), FIELD.image, out=tmp_path)
    with pytest.warns(HeterocystWarning, match="cut"):
        hc.observed(tmp_path / "cells.csv")


@pytest.mark.parametrize(
    ("image", "threshold", "cause"),
    [
        (np.roll(FIELD.image, 6, axis=0), None, "pixels from the mask's"),
        (FIELD.image.max() - FIELD.image, None, "no brighter than the background"),
        (FIELD.image, 0.5, "but 3 would be without it"),
    ],
)
def test_a_fault_of_the_whole_field_is_still_a_warning_when_the_table_is_read(image, threshold, cause, tmp_path):
    with pytest.warns(HeterocystWarning) as caught:
        hc.trace(FIELD.mask, image, threshold=threshold, out=tmp_path)
    assert cause in str(caught[0].message)
    with pytest.warns(HeterocystWarning, match="whole field"):
        hc.observed(tmp_path / "cells.csv")


def test_a_threshold_past_all_cells_gets_a_warning():
    with pytest.warns(HeterocystWarning, match="every cell is a heterocyst"):
        hc.trace(FIELD.mask, FIELD.image, threshold=1e6)


def test_an_empty_field_does_not_stop_an_experiment(tmp_path):
    save(tmp_path, "a.tif", "b.tif", "b_masks.tif")
    tifffile.imwrite(tmp_path / "a_masks.tif", 0 * FIELD.mask)
    with pytest.warns(HeterocystWarning, match=r"a_masks\.tif: the mask is empty"):
        assert hc.trace(tmp_path, out=tmp_path)["image"].tolist() == ["b"] * 30
    assert [path.name for path in tmp_path.glob("*.png")] == ["b_overlay.png"]


def test_a_time_may_have_a_unit():
    assert set(hc.trace(FIELD.mask, FIELD.image, time="90min")["time_h"]) == {1.5}
    with pytest.raises(hc.HeterocystError, match="not a time"):
        hc.trace(FIELD.mask, FIELD.image, time=-3)


def test_a_warning_names_cells_as_the_table_does():
    with pytest.warns(HeterocystWarning) as caught:
        table = hc.trace(np.where(FIELD.mask == 8, 0, FIELD.mask), FIELD.image)
    marked = table.query("warning == 'cut'")
    assert len(marked) == 2
    for row in marked.itertuples():
        assert f"cell {row.position} of filament {row.filament}" in str(caught[0].message)


def test_cells_that_are_only_longer_are_not_unclear():
    lengths = np.random.default_rng(0).integers(10, 21, 60)
    mask = np.pad(np.arange(1, 61).repeat(lengths) * np.ones((12, 1), int), 20)
    assert set(hc.trace(mask, heterocysts="large")["type"]) == {"vegetative"}


def test_slightly_wider_cells_are_marked_where_size_finds_no_heterocysts():
    random = np.random.default_rng(0)
    lengths, widths = random.integers(20, 41, 60), random.integers(23, 26, 60)
    lengths[[10, 40]], widths[[10, 40]] = 34, 28
    columns = np.arange(60).repeat(lengths)
    mask = np.pad((columns + 1) * (np.arange(28)[:, None] < widths[columns]), 20)
    with pytest.warns(HeterocystWarning, match="not clearly of either type"):
        assert set(hc.trace(mask, heterocysts="large").query("warning != ''")["label"]) == {11, 41}


def test_a_vegetative_call_that_is_nearer_the_heterocysts_is_unclear():
    field = generate(7023, "u_turns")
    with pytest.warns(HeterocystWarning, match="not clearly of either type"):
        cells = hc.trace(field.mask, field.image).set_index("label").loc[field.labels]
    assert (((cells["type"] == "heterocyst") == field.is_heterocyst) | (cells["warning"] == "unclear type")).all()
