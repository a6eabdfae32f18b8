"""Masks and images as tools save them give the same cells, and faulty ones get an error that names the cause."""

import io
import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image
from skimage.measure import regionprops_table

import heterocyst as hc
from heterocyst.common.warnings import HeterocystWarning
from tracing.scenes import scene

FIELD = scene(0, filaments=2, cells=12, gradient=2)
MASK, IMAGE = FIELD.mask, FIELD.image
EIGHT_BITS = ((IMAGE - IMAGE.min()) / np.ptp(IMAGE) * 255).astype(np.uint8)
NOISE = np.random.default_rng(0).integers(0, 200, MASK.shape, np.uint16)
COLOURS = np.vstack([[0, 0, 0], np.random.default_rng(0).integers(1, 255, (24, 3))]).astype(np.uint8)


def tiff(array, **options):
    return lambda path: tifffile.imwrite(path, array, **options)


def png(array, palette=None):
    def write(path):
        picture = Image.fromarray(array)
        if palette is not None:
            picture.putpalette(palette.tobytes())
        picture.save(path, "PNG")

    return write


def npy(array):
    def write(path):
        with path.open("wb") as file:
            np.save(file, array)

    return write


def raw(content):
    return lambda path: path.write_bytes(content)


def written(write, folder, name="file"):
    write(folder / name)
    return folder / name


def assert_right(table):
    rows = table.sort_values("x").assign(row=lambda cells: cells["y"] > 42).sort_values("row", kind="stable")
    assert (rows["type"] == "heterocyst").tolist() == FIELD.is_heterocyst.tolist()
    assert table.groupby("filament").size().tolist() == [12, 12]


def apart(mask):
    from skimage.segmentation import find_boundaries

    return np.where(find_boundaries(np.where(mask > 0, mask, 0), mode="outer", connectivity=2), 0, mask)


MASKS = {
    "lzw": tiff(MASK, compression="lzw"),
    "deflate": tiff(MASK, compression="zlib", predictor=True),
    "packbits": tiff(MASK.astype(np.uint8), compression="packbits"),
    "big-endian float from Fiji": tiff(MASK.astype(np.float32), imagej=True, byteorder=">"),
    "tiled BigTIFF": tiff(MASK, bigtiff=True, tile=(32, 32)),
    "NaN background": tiff(np.where(MASK > 0, MASK, np.nan)),
    "ilastik's five axes": npy(MASK[None, None, :, :, None].astype(np.float32)),
    "huge labels": npy(MASK.astype(np.uint64) * np.uint64(2**59 + 1)),
    "Fortran order": npy(np.asfortranarray(MASK.astype(">i4"))),
    "16-bit PNG": png(MASK * 1000),
    "palette": png(MASK.astype(np.uint8), COLOURS),
    "colours": png(COLOURS[MASK]),
    "grey as RGBA": png(np.dstack([MASK.astype(np.uint8)] * 3 + [np.full(MASK.shape, 255, np.uint8)])),
}


@pytest.mark.parametrize("kind", MASKS)
def test_masks_as_tools_save_them(kind, tmp_path):
    assert_right(hc.trace(written(MASKS[kind], tmp_path), IMAGE))


OME = {"axes": "CYX", "Channel": {"Name": ["GFP", "Chl"]}}
IMAGES = {
    "16-bit PNG": (png(IMAGE), None),
    "float": (tiff(IMAGE / 65535), None),
    "background subtracted": (npy(IMAGE - np.median(IMAGE)), None),
    "NaN background": (tiff(np.where(MASK > 0, EIGHT_BITS, np.nan)), None),
    "red only": (png(np.dstack([EIGHT_BITS, 0 * EIGHT_BITS, 0 * EIGHT_BITS])), None),
    "lookup table": (png(EIGHT_BITS, np.outer(np.arange(256), [1, 0, 1]).astype(np.uint8)), None),
    "RGB": (png(np.dstack([NOISE.astype(np.uint8), EIGHT_BITS, 0 * EIGHT_BITS])), "Green"),
    "48-bit PNG": (raw(imagecodecs.png_encode(np.dstack([IMAGE, NOISE, NOISE]))), "red"),
    "channels first": (npy(np.stack([NOISE, IMAGE])), 2),
    "channels last": (tiff(np.dstack([NOISE, IMAGE])), "2"),
    "hyperstack": (tiff(np.stack([IMAGE, NOISE])[None, None], imagej=True), 1),
    "OME": (tiff(np.stack([NOISE, IMAGE]), ome=True, metadata=OME), "chl"),
    "pages": (lambda path: [tifffile.imwrite(path, each, append=True) for each in (NOISE, IMAGE)], 2),
}


@pytest.mark.parametrize("kind", IMAGES)
def test_images_as_tools_save_them(kind, tmp_path):
    write, channel = IMAGES[kind]
    assert_right(hc.trace(MASK, written(write, tmp_path), channel=channel))


@pytest.mark.parametrize("values", [(0, 255), (False, True), (1, 2), (2, 1), (255, 0)])
def test_a_binary_mask_of_separate_cells_is_labelled_with_a_warning(values):
    with pytest.warns(HeterocystWarning) as caught:
        assert_right(hc.trace(np.where(apart(MASK) > 0, *values[::-1]), IMAGE))
    assert any("each separate object was taken as one cell" in str(each.message) for each in caught)


def test_a_label_that_is_used_twice_gives_two_cells_and_a_warning():
    with pytest.warns(HeterocystWarning, match="several pieces"):
        table = hc.trace(np.where(MASK == 20, 3, MASK), IMAGE)
    assert_right(table)
    assert table.query("warning == 'in pieces'")["label"].tolist() == [3, 3]


def test_a_stray_pixel_of_a_label_does_not_move_its_cell():
    mask = MASK.copy()
    mask[-3, -3] = 1
    assert hc.trace(mask, IMAGE).equals(hc.trace(MASK, IMAGE))


def test_cells_that_share_a_label_get_a_warning():
    with pytest.warns(HeterocystWarning) as caught:
        hc.trace(np.where(np.isin(MASK, [5, 6]), 4, MASK), np.where(MASK > 0, 100, 0))
    assert any("look like several cells" in str(each.message) for each in caught)


def test_measurements_agree_with_scikit_image():
    table = hc.trace(MASK, np.stack([IMAGE, NOISE]), channel=1).sort_values("label")
    other = regionprops_table(MASK, np.dstack([IMAGE, NOISE]), ["area", "centroid", "intensity_mean"])
    theirs = ["area", "centroid-1", "centroid-0", "intensity_mean-0", "intensity_mean-1"]
    for ours, name in zip(["area", "x", "y", "intensity_1", "intensity_2"], theirs, strict=True):
        np.testing.assert_allclose(table[ours], other[name], atol=0.0051)


def test_length_is_along_the_filament_even_where_cells_are_wider():
    mask = np.pad(np.arange(1, 9).repeat(9) * np.ones((12, 1), int), 9)
    table = hc.trace(mask, heterocysts="large", pixel_size=0.5)
    assert (table["area_um2"] == 27).all()
    np.testing.assert_allclose(table["length_um"] / table["width_um"], 9 / 12)


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "resolution": (4, 4), "metadata": {"unit": "micron"}},
        {"ome": True, "metadata": {"PhysicalSizeX": 250, "PhysicalSizeXUnit": "nm"}},
    ],
)
def test_the_pixel_size_is_read_from_the_image(options, tmp_path):
    table = hc.trace(MASK, written(tiff(IMAGE, **options), tmp_path))
    assert table["area_um2"].sum() == pytest.approx((MASK > 0).sum() / 16)


def png_header(side):
    def chunk(kind, content):
        return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))

    header = struct.pack(">2I5B", side, side, 8, 0, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", b"") + chunk(b"IEND", b"")


def npy_header(shape):
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(file, {"descr": "<u2", "fortran_order": False, "shape": shape})
    return file.getvalue()


def huge_tiff(path):
    tifffile.imwrite(path, MASK, metadata=None)
    with tifffile.TiffFile(path, mode="r+") as file:
        for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            file.pages.first.tags[tag].overwrite(60_000)


def truncated(write):
    def write_part(path):
        write(path)
        path.write_bytes(path.read_bytes()[: -path.stat().st_size // 3])

    return write_part


FAULTY_MASKS = [
    (npy(np.array({"masks": MASK})), "pickle.*Save masks"),
    (raw(b""), "empty"),
    (raw(b"x,y\n1,2\n"), "not a TIFF"),
    (raw(b"II*\0" + bytes(50)), "damaged"),
    *((truncated(write), "damaged") for write in (tiff(MASK), tiff(MASK, compression="lzw"), png(MASK), npy(MASK))),
    *((raw(header), "past the limit") for header in (png_header(11_000), png_header(10**5), npy_header((10**6,) * 2))),
    (raw(npy_header((50, 5000, 5000))), "past the limit"),
    (huge_tiff, "past the limit"),
    (tiff(0 * MASK), "the mask is empty"),
    (tiff(IMAGE), "not a label mask"),
    (tiff(MASK / 7), "not whole numbers"),
    (png(MASK > 0), "not single cells"),
    (tiff(np.stack([MASK] * 5)), "a stack"),
    (npy(np.arange(5)), "not an image"),
    (npy(np.array([["a", "b"]] * 2)), "real numbers"),
    (lambda path: Image.fromarray(MASK.astype(np.uint8)).save(path, "JPEG"), "JPEG"),
]


@pytest.mark.parametrize(("write", "cause"), FAULTY_MASKS)
def test_a_faulty_mask_is_refused(write, cause, tmp_path):
    with pytest.raises(hc.HeterocystError, match=f"faulty: .*{cause}"):
        hc.trace(written(write, tmp_path, "faulty"), IMAGE, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


FAULTY_IMAGES = [
    (tiff(IMAGE[1:]), "shape 83 × 162, but the mask.* 84 × 162"),
    (tiff(IMAGE.T), "shape 162 × 84"),
    (tiff(np.stack([IMAGE, NOISE])), "2 channels.*--channel"),
    (tiff(np.stack([IMAGE] * 5), imagej=True, metadata={"axes": "ZYX"}), "5 planes in z"),
    (tiff(np.stack([IMAGE] * 2), imagej=True, metadata={"axes": "TYX"}), "2 planes in time"),
    (truncated(tiff(np.stack([IMAGE, NOISE]), imagej=True)), "damaged"),
    (tiff(MASK), "the mask itself"),
    (tiff(0 * IMAGE), "every pixel"),
    (tiff(np.where(MASK == 3, np.nan, IMAGE)), "no finite value"),
]


@pytest.mark.parametrize(("write", "cause"), FAULTY_IMAGES)
def test_a_faulty_image_is_refused(write, cause, tmp_path):
    with pytest.raises(hc.HeterocystError, match=f"faulty: .*{cause}"):
        hc.trace(MASK, written(write, tmp_path, "faulty"))
