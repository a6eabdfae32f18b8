"""Recognises the tables of image analysis tools by their headers, and gives each of their columns a role."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from heterocyst.observations.parsing.headers import role_of

_MAX_HEADER_LENGTH = 200  # characters; the limit bounds the time that matching takes
_ONCE = ("x", "y", "z", "slice", "frame")  # of several columns with such a role, the one that is listed first counts
_UNIT = r"(_?\(.*\))?"
_OBJECT = r"(?:\w+_)?"  # CellProfiler's databases put the name of the objects before each header
_METADATA = rf"{_OBJECT}Metadata_"


class _Tool(NamedTuple):
    """A table is a tool's if each expression of `signature` matches a header. The first matching role counts.

    The role "measurement" is neither a label nor a count. A "slice" of a stack may be a focal plane, a frame or an
    image, and "elapsed" is the time since a movie began. A header that is not listed has its usual role.
    """

    signature: tuple[str, ...]
    roles: dict[str, str]
    is_distinctive: bool = False  # whether the signature is safe to match in any case, and with spaces for underscores

    def matches(self, usual: str, header: str) -> bool:
        if self.is_distinctive:
            return bool(re.fullmatch(usual, header.replace(" ", "_"), re.IGNORECASE))
        return bool(re.fullmatch(usual, header))


_CELL_COUNTER = _Tool(
    ("Type", "Slice", "X", "Y"),
    {
        "X": "x",
        "Y": "y",
        "Z-pos": "slice",
        "Slice": "slice",
        "T-pos": "frame",
        "Type|Name": "type",
        r"|Value|C-pos|[XYZ] ?\(.*\)": "measurement",
    },
)
_IMAGEJ_ROLES = {
    "X": "x",
    "Y": "y",
    "XM": "x",
    "YM": "y",
    "Slice": "slice",
    "Frame": "frame",
    "Label": "image",
    "Counter|GroupName": "type",
    r"|Area|Mean|StdDev|Mode|Min|Max|Median|Skew|Kurt|Perim\.|B[XY]|Width|Height|Major|Minor|Angle|Circ\.|AR|Round"
    r"|Solidity|(Min)?Feret(X|Y|Angle)?|(Raw)?IntDen|%Area|[XY]Start|M(in|ax)Thr|Ch|Count": "measurement",
}
_IMAGEJ = _Tool(("XM?", "YM?", "|Label|Area|Mean|Slice|Counter|IntDen"), _IMAGEJ_ROLES)
_IMAGEJ_WITH_GROUPS = _Tool(("XM?", "YM?", "GroupName"), _IMAGEJ_ROLES | {"Group": "type"})
_CELLPROFILER = _Tool(
    (f"{_OBJECT}(ObjectNumber|Number_Object_Number)",),
    {
        f"{_OBJECT}Location_Center_X": "x",
        f"{_OBJECT}Location_Center_Y": "y",
        f"{_OBJECT}Location_Center_Z": "z",
        f"{_OBJECT}Area_?Shape_Center_X": "x",
        f"{_OBJECT}Area_?Shape_Center_Y": "y",
        f"{_OBJECT}Area_?Shape_Center_Z": "z",
        f"Image_?Number|{_OBJECT}(File|Path)_?Name_.+|{_METADATA}(FileLocation|Series|Site)": "image",
        "Object_?Number": "cell",
        f"{_METADATA}T": "frame",
        f"{_METADATA}Z": "slice",
        f"{_METADATA}Frame": "slice",
        rf"{_OBJECT}Parent_\w*(?i:filament|chain|trichome)\w*": "filament",
        rf"{_OBJECT}(Classify_.+|Children_(?i:het)\w*_Count)": "type",
        rf"{_METADATA}(C|Channel\w*|ColorFormat|Size[CTXYZ])|{_OBJECT}(Area_?Shape|Children|Correlation|Distance"
        r"|Granularity|Group|Intensity|Location|Math|Mean|Neighbors|Number|Parent|RadialDistribution|Texture"
        r"|TrackObjects|URL)_.+": "measurement",
    },
)
_CELLPROFILER_WITH_CENTRES = _Tool((f"{_OBJECT}(Location|Area_?Shape)_Center_X",), _CELLPROFILER.roles, True)
_TRACKMATE = _Tool(
    (f"POSITION_X{_UNIT}", f"POSITION_Y{_UNIT}"),
    {
        f"POSITION_X{_UNIT}": "x",
        f"POSITION_Y{_UNIT}": "y",
        f"POSITION_Z{_UNIT}": "z",
        f"POSITION_T{_UNIT}": "elapsed",
        f"FRAME{_UNIT}": "frame",
        "LABEL": "remark",
        # A track follows one cell through time, so it is no filament.
        r"(|ID|TRACK_ID|QUALITY|RADIUS|VISIBILITY|MANUAL_\w*COLOR|\w+_CH\d+|\w+_INTENSITY|STANDARD_DEVIATION|CONTRAST"
        rf"|SNR|ESTIMATED_DIAMETER|ELLIPSE_\w+|AREA|PERIMETER|CIRCULARITY|SOLIDITY|SHAPE_INDEX){_UNIT}": "measurement",
    },
    is_distinctive=True,
)
_MICROBEJ = _Tool(
    (r"(SHAPE|LOCATION|CHAIN)\.[a-z]+", r"NAME(\.\w+)?|(LOCATION|CHAIN)\.[a-z]+"),
    {
        r"LOCATION\.x": "x",
        r"LOCATION\.y": "y",
        r"POSITION\.slice": "slice",
        r"POSITION\.frame": "frame",
        r"IMAGE(\.name)?": "image",
        r"CHAIN(\.id|\.name)?": "filament",
        r"CHAIN\.(index|position)": "position",
        r"TYPE(\.name)?": "type",
        r"|(NAME|POSITION)(\..+)?|(SHAPE|LOCATION|INTENSITY|IMAGE|CHAIN|MAXIMA|PROFILE|ZSCORE)\..+": "measurement",
    },
    is_distinctive=True,
)
_REGIONPROPS = _Tool(
    (r"(weighted_)?centroid(_weighted)?[-_]0", r"(weighted_)?centroid(_weighted)?[-_]1"),
    {
        # The axes are in the array's order. Which of them is which does not change any distance.
        "centroid[-_]1": "x",
        "centroid[-_]0": "y",
        "centroid[-_]2": "z",
        "(weighted_centroid|centroid_weighted)[-_]1": "x",
        "(weighted_centroid|centroid_weighted)[-_]0": "y",
        "label": "cell",
        "frame": "frame",
        r"|Unnamed:_0|index|\w*(area|intensity|axis|bbox|centroid|diameter|moments|inertia|perimeter)[\w-]*"
        "|eccentricity|euler_number|extent|num_pixels|orientation|solidity": "measurement",
    },
    is_distinctive=True,
)
_NAPARI_POINTS = _Tool(
    ("axis-0", "axis-1"), {"axis-1": "x", "axis-0": "y", "axis-2": "z", "index": "cell", "label": "remark"}
)
_QUPATH = _Tool(
    (r"Centroid X \S+", r"Centroid Y \S+"),
    {
        r"Centroid X \S+": "x",
        r"Centroid Y \S+": "y",
        "Image": "image",
        "Class(ification)?": "type",
        "Name": "remark",
        r"Object (ID|type)|Parent|ROI|.+: .+|(Area|Perimeter|Length) \S+": "measurement",
    },
)
_ILASTIK = _Tool(
    ("Center of the object_0", "Center of the object_1"),
    {
        "Center of the object_0": "x",
        "Center of the object_1": "y",
        "Center of the object_2": "z",
        "timestep": "frame",
        "Predicted Class": "type",
        r"object_id|labelimage_oid|User Label|Probability of .+|Size in pixels|Diameter|.+_\d+|.*Intensity.*"
        "|Object Area": "measurement",
    },
)
_TRACE = _Tool(
    ("image", "filament", "position", "type", "x", "y", "label", "warning"),
    {r"label|(area|length|width)(_um2?)?|intensity(_\d+)?|relative|warning": "measurement"},
)
_TOOLS = (
    _TRACE,
    _CELL_COUNTER,
    _CELLPROFILER_WITH_CENTRES,
    _CELLPROFILER,
    _TRACKMATE,
    _MICROBEJ,
    _REGIONPROPS,
    _NAPARI_POINTS,
    _QUPATH,
    _ILASTIK,
    _IMAGEJ_WITH_GROUPS,
    _IMAGEJ,
)


def tool_roles(headers: Sequence[str]) -> list[str | None] | None:
    """Returns the role of each header if they are those of a known tool's table of cells, and otherwise None."""
    headers = [header[:_MAX_HEADER_LENGTH] for header in headers]
    for tool in _TOOLS:
        if all(any(tool.matches(needed, header) for header in headers) for needed in tool.signature):
            return _roles(tool, headers)
    return None


def _roles(tool: _Tool, headers: list[str]) -> list[str | None]:
    found: dict[int, str] = {}
    for usual, role in tool.roles.items():
        for at, header in enumerate(headers):
            if at not in found and tool.matches(usual, header):
                found[at] = "measurement" if role in _ONCE and role in found.values() else role
    first = {header: at for at, header in reversed(list(enumerate(headers)))}
    # CellProfiler repeats its headers for each kind of object in a file.
    return [
        "measurement" if first[header] < at else found.get(at) or role_of(re.sub(f"^{_METADATA}", "", header))
        for at, header in enumerate(headers)
    ]
