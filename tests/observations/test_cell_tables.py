"""Tables with a cell in each row, as image analysis tools write them, give the filaments that were drawn."""

import math

import numpy as np
import pandas as pd
import pytest
from skimage.measure import regionprops_table

from heterocyst.common.errors import HeterocystError
from heterocyst.observations.options import Options
from heterocyst.observations.parsing.image_names import parse_names
from heterocyst.observations.reader import read_observations
from support import ROOT, write
from tracing.fields import generate

CASES = ROOT / "tests" / "data" / "counts"
FIRST, SECOND = "VVVH" + "V" * 9 + "H" + "V" * 11 + "HVVVV", "VVH" + "V" * 8 + "H" + "V" * 12 + "HVVVVV"


def unoriented(patterns):
    return sorted(min(pattern, pattern[::-1]) for pattern in patterns)


ONE, TWO = unoriented([FIRST]), unoriented([FIRST, SECOND])


def drawn(shuffle=True):
    """Two filaments, of which the first is a U and the second a wave."""
    along = np.arange(30)
    angles = along / 29 * 1.5 * np.pi
    cells = pd.DataFrame(
        {
            "x": np.r_[200 + 86 * np.cos(angles), 400 + 13.5 * along].round(1),
            "y": np.r_[200 + 86 * np.sin(angles), 300 + 15 * np.sin(along / 4)].round(1),
            "het": [letter == "H" for letter in FIRST + SECOND],
            "chain": np.repeat([1, 2], 30),
            "place": np.r_[along, along] + 1,
        }
    )
    cells["word"] = np.where(cells["het"], "heterocyst", "vegetative")
    cells["code"] = cells["het"] + 1
    cells["light"] = (np.where(cells["het"], 25, 130) + np.random.default_rng(0).normal(0, 5, 60)).round(2)
    cells = cells.sort_values(["y", "x"], ignore_index=True) if shuffle else cells
    return cells.assign(n=np.arange(60) + 1)


def text_of(header, row, cells=None):
    cells = drawn() if cells is None else cells
    return "\n".join([header, *(row.format(**cell) for cell in cells.to_dict("records"))]) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(source, warns=(), **options):
        """Returns the filaments of each group, and requires one warning for each of the texts in `warns`."""
        source = write(tmp_path / "a.csv", source) if isinstance(source, str) else source
        found = read_observations(source, Options(**options))
        assert len(found.warnings) == len(warns), found.warnings
        assert all(any(text in warning for warning in found.warnings) for text in warns), found.warnings
        return {
            sample.name + ("" if math.isnan(sample.time_h) else f"@{sample.time_h:g}"): unoriented(sample.patterns)
            for sample in found.samples
        }

    return read


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("raster_ids.csv", {}, {"": ONE}),
        ("cell_counter.csv", {"warns": ["--heterocyst-type 2"]}, {"": TWO}),
        ("cell_counter.csv", {"heterocyst_type": "2"}, {"": TWO}),
        ("cell_counter.xml", {}, {"WT@24": TWO}),
        ("cell_counter.xml", {"heterocyst_type": "2"}, {"WT@24": TWO}),
        ("cellprofiler.csv", {}, {"WT": TWO}),
        ("cellprofiler.csv", {"heterocyst_type": "1"}, {"WT": TWO}),
        ("chains.csv", {}, {"WT@24": TWO}),
        ("trackmate.csv", {}, {"": ONE}),
        ("two_frames.csv", {}, {"0": ONE, "1": ONE}),
        ("two_frames.csv", {"by": ("frame",)}, {"0": ONE, "1": ONE}),
        ("two_frames.csv", {"columns": "image=frame"}, {"": ONE * 2}),
        ("fluorescence.csv", {"heterocyst_low": "chlorophyll"}, {"WT@24": TWO}),
        ("fluorescence.csv", {"heterocyst_high": "GFP"}, {"WT@24": TWO}),
        ("fluorescence.csv", {"heterocyst_high": "GFP", "threshold": 400}, {"WT@24": TWO}),
        ("fluorescence.csv", {"columns": "type=chlorophyll", "warns": ["--heterocyst-low"]}, {"WT@24": TWO}),
        ("fluorescence.csv", {"columns": "type=GFP", "warns": ["--heterocyst-high GFP"]}, {"WT@24": TWO}),
    ],
)
def test_sample_files(read, name, options, expected):
    assert read(CASES / name, **options) == expected


# Each has its headers, the form of a row, and any options.
TOOLS = {
    "ImageJ": (" ,Label,Area,Mean,X,Y", "{n},a.tif:{y:04.0f}-{x:04.0f},88,{light},{x},{y}", {"heterocyst_low": "Mean"}),
    "ImageJ with tabs": (" \tArea\tMean\tXM\tYM", "{n}\t88\t{light}\t{x}\t{y}", {"heterocyst_low": "mean"}),
    "ImageJ's named regions": (" ,Label,Area,X,Y,XM,YM", "{n},a.tif:{word}-{n},88,{x},{y},{x},{y}", {}),
    "ImageJ's groups": (" ,Area,X,Y,Group,GroupName", "{n},88,{x},{y},{code},{word}", {}),
    "multi-point": (" ,Area,Mean,X,Y,Slice,Counter,Count", "{n},0,9,{x},{y},1,{het:d},{n}", {"heterocyst_type": "1"}),
    "named columns": (
        " ,Label,X,Y,Counter",
        "{n},f{chain},{x},{y},{code}",
        {"columns": "type=Counter,filament=Label", "warns": ["Counter 2"]},
    ),
    "heterocysts marked in another channel": (
        "Type,Slice,X,Y,Value,C-pos,Z-pos,T-pos",
        "{code},{code},{x},{y},9,{code},1,1",
        {"heterocyst_type": "2"},
    ),
    "CellProfiler with two headers": (
        "Image,Cells,Cells,Cells,Cells,Cells\n"
        "ImageNumber,ObjectNumber,AreaShape_Center_X,AreaShape_Center_Y,Classify_Vegetative,Classify_Heterocyst",
        "1,{n},{x},{y},{veg:d},{het:d}",
        {},
    ),
    "CellProfiler's database": (
        "ImageNumber,Cells_Number_Object_Number,Cells_Location_Center_X,Cells_Location_Center_Y,"
        "Cells_Location_Center_Z,Cells_Parent_Seeds,Cells_Children_Heterocysts_Count",
        "1,{n},{x},{y},0,{n},{het:d}",
        {},
    ),
    "CellProfiler's bins": (
        "ImageNumber,ObjectNumber,Location_Center_X,Location_Center_Y,Classify_Area_Bin_1,Classify_Area_Bin_2",
        "1,{n},{x},{y},{veg:d},{het:d}",
        {"warns": ["Classify_Area_Bin_2 1"]},
    ),
    "TrackMate with one header": (
        "Label,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME,MEAN_INTENSITY",
        "ID{n},{n},None,{x},{y},0,0,0,{light}",
        {"heterocyst_low": "MEAN_INTENSITY"},
    ),
    "regionprops with an index": (",label,centroid-0,centroid-1,area,class", "{n},{n},{y},{x},88,{word}", {}),
    "QuPath": (
        "Image\tObject ID\tName\tClassification\tParent\tROI\tCentroid X µm\tCentroid Y µm\tCell: Area",
        "a.czi\tid{n}\t{word}\t{word}\tRoot\tPolygon\t{x}\t{y}\t9",
        {},
    ),
    "ilastik": (
        "object_id,timestep,labelimage_oid,User Label,Predicted Class,Center of the object_0,Center of the object_1",
        "{n},0,{n},0,{word},{x},{y}",
        {},
    ),
    "ImageJ without row numbers": ("Label,X,Y,Type", "a.tif:{n}-1,{x},{y},Type {code}", {"heterocyst_type": "2"}),
    "rows and columns": ("cell_id,centroid_row,centroid_col,heterocyst,n", "{n},{y},{x},{het:d},{n}", {}),
    "napari's points": ("index,axis-0,axis-1,label", "{n},{y},{x},{word}", {}),
    "spelt out": ("cell_id,X coordinate,Location Y,type", "{n},{x},{y},{word}", {}),
    "three dimensions": ("cell,x,y,z,type", "{n},{x},5,{y},{word}", {}),
    "decimal commas": ("x (µm);y (µm);type", "{x};{y};{word}", {}),
    "a stage position": ("Position,x,y,type", "{chain},{x},{y},{word}", {}),
    "a name for each region": ("ROI,x,y,type", "r{n},{x},{y},{word}", {}),
    "positions win": ("filament,position,x,y,type", "{chain},{place},{light},{n},{word}", {}),
    "words in another language": ("x,y,Tipo", "{x},{y},t{code}", {"columns": "type=Tipo", "warns": ["Tipo t2"]}),
}


@pytest.mark.parametrize("tool", TOOLS)
def test_each_tool(read, tool):
    header, row, options = TOOLS[tool]
    cells = drawn().assign(veg=~drawn()["het"]).sort_values("chain" if "stage" in tool else "n")
    text = text_of(header, row, cells)
    assert read(text.replace(".", ",") if ";" in header else text, **options) == {"": TWO}


@pytest.mark.parametrize("seed", range(5))
def test_regionprops_of_generated_fields_are_right_or_warned_of(seed):
    field = generate(seed, "curved")
    table = regionprops_table(field.mask, field.image, ("label", "centroid", "area", "intensity_mean"))
    found = read_observations(pd.DataFrame(table), Options(heterocyst_low="intensity_mean"))
    assert unoriented(found.samples[0].patterns) == unoriented(field.patterns) or found.warnings


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("WT_24h_1.tif WT_24h_2.tif", {"WT@24": TWO}),
        ("WT_24h.tif WT_48h.tif", {"WT@24": ONE, "WT@48": unoriented([SECOND])}),
        ("WT_01.png patS_01.png", {"WT": ONE, "patS": unoriented([SECOND])}),
        ("field1.tif field2.tif", {"": TWO}),
        ("IMG_0012.jpg IMG_0031.jpg", {"": TWO}),
        ("1 2", {"": TWO}),
    ],
)
def test_images_are_pooled_only_within_a_strain_and_time(read, names, expected):
    cells = drawn()
    cells["image"] = np.array(names.split())[cells["chain"] - 1]
    cells.loc[cells["chain"] == 2, ["x", "y"]] -= np.array([350, 100])  # the two would cross in one image
    assert read(cells[["image", "x", "y", "word"]]) == expected
    assert read(cells[["image", "x", "y", "word"]].assign(strain="A", time=36)) == {"A@36": TWO}


def test_names_that_may_differ_in_strain_or_time_get_a_warning(read):
    cells = drawn()
    assert read(text_of("image,x,y,type", "WT_{t}.tif,{x},{y},{word}", cells.assign(t=24 * cells["chain"])), ["24, 48"])
    text = text_of("image,x,y,type", "{i},{x},{y},{word}", cells.assign(i=np.where(cells["chain"] == 1, "up", "down")))
    assert read(text, ["--by strain"]) == {"": TWO}
    assert read(text, by=("strain",)) == read(text, by=("image",)) == {"up": ONE, "down": unoriented([SECOND])}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("C2-WT_24h_rep2_003.ome.tif", ("WT", 24, "2")),
        (r"D:\data\ΔpatS-48h-field3_cp_masks.png", ("ΔpatS", 48, "")),
        ("2024-03-01_patS_day2_40x.czi", ("patS", 48, "")),
        ("24h_WT_-N_1.tif", ("WT_-N", 24, "")),
        ("7120_1.5h_2.tif", ("7120", 1.5, "")),
        ("PCC 7120 2.tif", ("PCC 7120", None, "")),
        ("UHM114_1_chl.tif", ("UHM114", None, "")),
        ("Snap-4711.czi", ("", None, "")),
    ],
)
def test_names_of_images(name, expected):
    assert parse_names([name])[0][:3] == expected


def test_cultures_in_the_names_are_replicates(tmp_path):
    text = text_of("image,x,y,type", "WT_rep{chain}.tif,{x},{y},{word}")
    (sample,) = read_observations(write(tmp_path / "a.csv", text), Options()).samples
    assert {name: unoriented(each.patterns) for name, each in sample.replicates.items()} == {
        "1": ONE,
        "2": unoriented([SECOND]),
    }


def test_slices_are_planes_frames_or_images(read):
    cells, header, row = drawn(), "Type,Slice,X,Y", "{word},{s},{x},{y}"
    planes = text_of(header, row, cells.assign(s=1 + cells["place"] // 7))
    assert read(planes, ["focal planes"]) == read(planes, columns="z=Slice") == {"": TWO}
    frames = text_of(header, row, pd.concat([cells.assign(s=s, x=cells["x"] + 5 * s) for s in (1, 2)]))
    assert read(frames, ["frames of a movie"]) == read(frames, columns="frame=Slice") == {"1": TWO, "2": TWO}
    cells.loc[cells["chain"] == 2, ["x", "y"]] -= np.array([350, 100])
    images = text_of(header, row, cells.assign(s=cells["chain"]))
    assert read(images, ["separate fields"]) == read(images, columns="image=Slice") == {"": TWO}


def test_trackmate_gives_times_in_its_unit(read):
    cells = pd.concat([drawn().assign(f=frame, t=1800 * frame) for frame in (0, 1)])
    header = "LABEL,TRACK_ID,POSITION_X,POSITION_Y,POSITION_T,FRAME"
    row, names = "{word},{n},{x},{y},{t},{f}", "\nLabel,Track ID,X,Y,T,Frame" * 2
    assert read(text_of(f"{header}{names}\n,,(micron),(micron),(sec),", row, cells)) == {"@0": TWO, "@0.5": TWO}
    assert read(text_of(header, row, cells)) == {"0": TWO, "1": TWO}


def test_numbers_that_follow_the_filaments_are_kept_where_they_cross(read):
    cells = drawn(shuffle=False)
    cells.loc[cells["chain"] == 2, ["x", "y"]] -= np.array([390, 50])
    assert read(text_of("cell,x,y,type", "{n},{x},{y},{word}", cells.sample(frac=1, random_state=0))) == {"": TWO}


def test_a_cut_names_its_image_and_place(read):
    cells = drawn().query("not (chain == 1 and place == 9)")
    text = text_of("image,filament,x,y,type", "a.tif,{chain},{x},{y},{word}", cells)
    assert read(text, ["(a.tif, row"]) == {"": unoriented([FIRST[:8], FIRST[9:], SECOND])}


def test_a_long_step_between_numbered_cells_is_kept_with_a_warning(read):
    cells = drawn(shuffle=False).query("chain == 1 and place != 9").assign(n=range(29))
    assert read(text_of("cell,x,y,type", "{n},{x},{y},{word}", cells), ["position=cell"]) == {
        "": unoriented([FIRST[:8] + FIRST[9:]])
    }
    assert read(cells[["x", "y", "word"]], ["cut"]) == {"": unoriented([FIRST[:8], FIRST[9:]])}


def test_one_coordinate(read):
    cells = drawn().query("chain == 2")
    assert read(text_of("x,type", "{x},{word}", cells)) == {"": unoriented([SECOND])}
    assert read(text_of("cell,x,type", "{n},{x},{word}", cells), ["alone"]) == {"": unoriented([SECOND])}
    assert read(text_of("x,type", "{x},{word}", drawn(shuffle=False).query("chain == 1"))) == {"": ONE}
    assert read(text_of("cell,x,type", "{place},{x},{word}", drawn().query("chain == 1"))) == {"": ONE}


def test_cells_that_were_clicked_twice_count_once(read):
    cells = drawn()
    twice = pd.concat([cells.assign(word="vegetative"), cells.assign(x=cells["x"] + 1.5)[cells["het"]], cells[:1]])
    assert read(twice[["x", "y", "word"]], ["counts once"]) == {"": TWO}


def test_cells_that_all_have_two_rows_get_a_warning(read):
    cells = drawn()[["x", "y", "word"]]
    assert read(pd.concat([cells, cells]), ["counts once"]) == {"": TWO}
    assert read(pd.concat([cells, cells.assign(x=cells["x"] + 1)]), ["two rows"])


def test_coordinates_under_unknown_headers_get_a_warning(read):
    text = text_of("cell,type,Zeile,Spalte", "{n},{word},{y},{x}")
    assert read(text, ["--columns x=Zeile,y=Spalte"])
    assert read(text, columns="x=Zeile,y=Spalte") == {"": TWO}


@pytest.mark.parametrize(("name", "group"), [("cellprofiler", "WT"), ("chains", "WT@24")])
def test_headers_in_another_case(read, name, group):
    header, rows = (CASES / f"{name}.csv").read_text().split("\n", 1)
    assert read(f"{header.lower().replace('_', ' ')}\n{rows}") == {group: TWO}


def test_a_label_in_another_spelling_does_not_divide_a_filament(read):
    cells = drawn().assign(strain=["WT"] * 20 + ["wt"] + ["WT"] * 39)
    text = text_of("strain,filament,cell,type", "{strain},{chain},{place},{word}", cells)
    assert read(text, ["'wt' is taken as 'WT'"]) == {"WT": TWO}


def test_a_stray_point_gets_a_warning(read):
    text = text_of("x,y,type", "{x},{y},{word}") + "900,900,vegetative\n"
    assert read(text, ["x = 900, y = 900 (row 62)"]) == {"": unoriented([FIRST, SECOND, "V"])}


def test_guesses_about_types_and_order_get_a_warning(read):
    cells = drawn()
    named = cells.assign(name=np.where(cells["het"], "Het", "ID" + cells["n"].astype(str)))
    assert read(text_of("LABEL,POSITION_X,POSITION_Y", "{name},{x},{y}", named), ["as vegetative"]) == {"": TWO}
    blank = cells.assign(word=cells["word"].replace("vegetative", ""))[["x", "y", "word"]]
    assert read(blank, ["nothing in"]) == read(blank, heterocyst_type="heterocyst") == {"": TWO}
    assert read(text_of("Type,Slice,X,Y", "1,1,{x},{y}"), ["only heterocysts"]) == {"": ["V" * 30] * 2}
    assert read(text_of("label,type", "{n},{word}"), ["--columns position=label"])
    assert read(text_of("type", "{word}", cells.sort_values("word")), ["sorted by type"])
    assert read(text_of("x,y,type,Cepa", "{x},{y},{word},c{c}", cells.assign(c=cells["n"] % 2)), ["Cepa"]) == {"": TWO}


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (text_of("x,y,type", "{x},{y},{word}", drawn().query("het")), {}, "mark those too"),
        (text_of("Type,Slice,X,Y", "{c},1,{x},{y}", drawn().assign(c=[3] + [2] * 6 + [1] * 53)), {}, r"3 \(1 cell"),
        (text_of("Type,Slice,X,Y", "{code},1,{x},{y}"), {"heterocyst_type": "3"}, "one of 1, 2"),
        (text_of(" ,Area,Mean,X,Y", "{n},9,{light},{x},{y}"), {}, "--heterocyst-low Mean"),
        (text_of("filament,cell,chl a", "{chain},{place},{light}", drawn(False)), {}, "--heterocyst-low 'chl a'"),
        (text_of("x,y,type", "{x},{y},{word}") + "7,,vegetative\n", {}, "row 62, column 2"),
        ("<CellCounter_Marker_File><Marker_Data>", {}, "damaged"),
        ("<CellCounter_Marker_File></CellCounter_Marker_File>", {}, "no markers"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><CellCounter_Marker_File>&b;</CellCounter_Marker_File>', {}, "DOCTYPE"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_refusals(read, text, options, cause):
    with pytest.raises(HeterocystError, match=cause):
        read(text, **options)


def test_cell_counter_files_without_names_and_in_other_encodings(read, tmp_path):
    text = (CASES / "cell_counter.xml").read_text()
    unnamed = text.replace("vegetative", "Type 1").replace("heterocyst", "Type 2").replace("WT_", "WT & co_")
    assert read(unnamed, ["--heterocyst-type 2"]) == {"WT & co@24": TWO}
    (tmp_path / "a.xml").write_text(text.replace("UTF-8", "UTF-16"), "utf-16")
    assert read(tmp_path / "a.xml") == {"WT@24": TWO}


def test_the_table_of_trace_warns_only_of_what_trace_marked(read):
    header = "image,filament,position,type,x,y,label,area,length,width,intensity,relative,warning"
    row = "field{chain},1,{place},{word},{x},{y},{n},90,{chain},9,{light},1,{w}"
    assert read(text_of(header, row, drawn().assign(w=""))) == {"": TWO}
    assert read(text_of(header, row, drawn().assign(w=["cut"] * 2 + [""] * 58)), ["cut: 2"]) == {"": TWO}


@pytest.mark.parametrize(("column", "options"), [("word", {}), ("light", {"heterocyst_low": "value"})])
@pytest.mark.parametrize("is_shuffled", [False, True])
def test_heterocysts_may_be_twice_as_long_as_other_cells(read, column, options, is_shuffled):
    pattern = FIRST + "HH" + SECOND
    is_heterocyst = np.array([letter == "H" for letter in pattern])
    lengths = 1.0 + is_heterocyst
    cells = pd.DataFrame({"x": np.cumsum(lengths) - lengths / 2, "word": list(pattern)})
    cells["light"] = np.where(is_heterocyst, 25, 130) + np.arange(len(pattern)) % 7
    cells = cells.sample(frac=1, random_state=0) if is_shuffled else cells
    text = text_of("x,y," + ("value" if options else "type"), f"{{x}},5,{{{column}}}", cells)
    assert list(read(text, **options).values()) == [unoriented([pattern])]


def test_a_second_column_that_marks_the_same_cells_gets_no_warning(read):
    text = text_of("Type,Name,X,Y", "{code},Type {code},{x},{y}")
    assert list(read(text, heterocyst_type="2").values()) == [TWO]


def test_filaments_of_one_cell_do_not_make_patterns_a_table_of_cells(read):
    patterns = ["V"] * 9 + ["VHVVVHVV"]
    assert list(read("\n".join(["pattern", *patterns])).values()) == [unoriented(patterns)]


@pytest.mark.parametrize("header", ["LABEL,CENTROID-0,CENTROID-1,TYPE", "label,Centroid 0,Centroid 1,type"])
def test_headers_of_regionprops_in_another_spelling(read, header):
    assert list(read(text_of(header, "{n},{y},{x},{word}")).values()) == [TWO]
