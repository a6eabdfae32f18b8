"""The command that traces filaments in segmented images."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import heterocyst as hc
from heterocyst.cli.options import OutFolder, text_option
from heterocyst.common.progress import say


def trace(
    mask: Annotated[
        Path, Argument(metavar="MASK", help="A label mask as a TIFF, PNG or .npy file, or a folder of such files.")
    ],
    out: OutFolder,
    image: Annotated[
        Path | None,
        Option(
            "--image",
            metavar="IMAGE",
            help="The image that was segmented, or a folder of images with the masks' names. For a folder of masks, "
            "the default is that same folder.",
        ),
    ] = None,
    heterocysts: Annotated[
        str,
        text_option(
            "dim|bright|large",
            "How heterocysts look: dim as in a chlorophyll image, bright with a marker, or large in size. The last "
            "needs no image.",
        ),
    ] = "dim",
    channel: Annotated[
        str | None,
        text_option("N|NAME", "The channel that tells heterocysts apart, by its name or its number, counted from 1."),
    ] = None,
    threshold: Annotated[
        float | None,
        Option(
            metavar="VALUE",
            help="The intensity that separates the two types, or the area if heterocysts are large. By default, each "
            "cell is compared with the vegetative cells near it.",
        ),
    ] = None,
    pixel_size: Annotated[
        float | None,
        Option(metavar="UM", help="The width of a pixel in µm. By default it is read from an ImageJ or OME TIFF."),
    ] = None,
    names: Annotated[
        str | None,
        text_option("PATTERN", "Read columns from each mask's path, as with '{strain}_{time}_{replicate}_*'."),
    ] = None,
    strain: Annotated[str | None, text_option("NAME", "The strain of all fields.")] = None,
    time: Annotated[
        str | None, text_option("H", "The time of all fields, in hours unless it ends in min or d.")
    ] = None,
    replicate: Annotated[str | None, text_option("NAME", "The biological replicate of all fields.")] = None,
) -> None:
    """Order the cells of a label mask into filaments, measure them, and find the heterocysts.

    This writes cells.csv, which `observed` and `contrast` read, and an overlay in which to check each field.
    """
    options: dict[str, Any] = {**locals()}
    cells = hc.trace(**options)
    counts = {
        "field": cells["image"].nunique(),
        "filament": (cells["position"] == 1).sum(),
        "cell": len(cells),
        "heterocyst": (cells["type"] == "heterocyst").sum(),
    }
    found = ", ".join(f"{count:,} {noun}{'s' * (int(count) != 1)}" for noun, count in counts.items())
    overlays = f"the overlays in {out}" if mask.is_dir() else out / "overlay.png"
    say(f"Wrote {out / 'cells.csv'}: {found}. Check {overlays}.")
