import io

import numpy as np
import pandas as pd
import pytest

import heterocyst as hc
import level_model
from heterocyst.common.errors import HeterocystError
from heterocyst.common.warnings import HeterocystWarning

OBSERVABLES = level_model.OBSERVABLES | {
    "P_variance": "variance(P)",
    "P_noise": "P_sd / P_mean",
    "P_neighbours": "correlation(P, 1)",
    "P_vegetative": "median(P, heterocyst == 0)",
    "heterocyst_fraction": "fraction(P > 0.01)",
}


@pytest.fixture(scope="module")
def ensemble(tmp_path_factory):
    model = level_model.model(tmp_path_factory.mktemp("model"), OBSERVABLES)
    return hc.simulate(model, replicates=6, cells=20, hours=8, keep=6, keep_every=1)


def table(text):
    return pd.read_csv(io.StringIO(text.replace("|", "\n")))


@pytest.mark.parametrize(
    "text",
    [
        "time,quantity,value,standard_error|2,P_mean,2,1",
        "time,quantity,mean,sd,n|2,P_mean,2,2,4",
        "time,quantity,value|2,P_mean,1|2,P_mean,3",
        "time,replicate,quantity,value|2,a,P_mean,1|2,b,P_mean,3",
        "time,culture,P_mean|2,1,1|2,2,3",
        "time,P_mean,P_mean_error|2,2,1",
        "time (min),P_mean (nM),SEM|120,2,1",
        "time,P_mean,SD of P_mean,n|2,2,3,9",
        "time,P_sd,P_sd_se,P_mean,P_mean_sd,P_mean_n|2,7,7,2,2,4",
        "time,P,sem|2,2,1",
        "time,quantity,value,sem|2,P,2,1",
        "time,heterocyst_percent,P_mean,P_mean_sem|2,0,2,1",
    ],
)
def test_each_layout_gives_the_value_and_its_error(ensemble, text):
    compared = hc.compare(table(text), ensemble)
    assert compared[["time_h", "P_mean", "P_mean_error"]].to_numpy().tolist() == [pytest.approx([2, 2, 1])]
    assert compared["P_mean_simulated"][0] == pytest.approx(level_model.level(2), rel=0.1)


def test_the_statistics_of_an_ensemble_compare_with_it_exactly(ensemble):
    compared = hc.compare(hc.statistics(ensemble), ensemble)
    for name in ("cells", *OBSERVABLES):
        assert compared[name].to_numpy() == pytest.approx(compared[f"{name}_simulated"].to_numpy(), rel=1e-12)


def test_stated_statistics_of_the_pattern_all_get_columns(ensemble):
    compared = hc.compare(table("hours,quantity,value,sem|2,interval_mean,9,1|2,interval_variance,100,3"), ensemble)
    assert compared[["interval_variance", "interval_variance_error"]].to_numpy().tolist() == [[100, 3]]


@pytest.mark.parametrize(
    ("text", "options", "name"),
    [
        ("time,quantity,value,sem|2,P_mean,2,1|2,GFP,3,1", {}, "GFP"),
        ("time,P_mean,GFP|2,2.5,7.1|3,2.7,8.3", {}, "GFP"),
        ("time,P_mean,sem|0,0,1|2,2,1", {}, "0 h .P_mean"),
        ("time,P_mean,sem,P_noise,sem|1,1,1,1,1|2,2,1,1,1|3,2,1,1,1", {"background": True}, "P_noise"),
    ],
)
def test_what_cannot_be_used_is_named(ensemble, text, options, name):
    with pytest.warns(HeterocystWarning, match=name):
        assert 2 in hc.compare(table(text), ensemble, **options)["time_h"].tolist()


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,quantity,value|2,P_maen,2", {}, "P_maen.*P_mean"),
        ("time,P_mean|2,2", {"measures": {"GFP": "P"}}, "no column or quantity 'GFP'"),
        ("time,GFP|2,2", {"measures": {"GFP": "Q"}}, "'Q', which the model does not have"),
        ("time,P_mean|2,2", {"scale": "GFP"}, "`scale` names 'GFP'"),
        ("time,P_mean,sem|2,2,-1", {}, "row 2, column 3.*negative"),
        ("time,P_mean,sem|2,2,1|3,2.x,1|4,3,1", {}, "row 3, column 2"),
    ],
)
def test_mistakes_are_errors(ensemble, text, options, message):
    with pytest.raises(HeterocystError, match=message):
        hc.compare(table(text), ensemble, **options)


def cells_of(ensemble, scale=1, background=0):
    states = ensemble.states().query("time_h > 0")
    columns = {"filament": states["replicate"] + 1, "position": states["cell"] + 1, "type": "vegetative"}
    cells = pd.DataFrame({"time_h": states["time_h"], **columns, "intensity_2": scale * states["P"] + background})
    return cells.sample(frac=1, random_state=0)


def test_measured_cells_give_the_observables_by_the_same_definitions(ensemble):
    compared = hc.compare(cells_of(ensemble), ensemble, measures={"intensity_2": "P"})
    for column in (f"{name}{{}}{part}" for name in OBSERVABLES for part in ("", "_error")):
        expected = compared[column.format("_simulated")].to_numpy()
        assert compared[column.format("")].to_numpy() == pytest.approx(expected, rel=1e-4, abs=1e-9)


def test_the_scale_and_background_of_cells_are_recovered(ensemble):
    cells = cells_of(ensemble, 3e4, 120).drop(columns="type").rename(columns={"intensity_2": "P"})
    with pytest.warns(HeterocystWarning, match="(P_noise|heterocyst_fraction) is not used"):
        compared = hc.compare(cells, ensemble, scale=True, background=True)
    assert compared[["P_mean_scale", "P_mean_background"]].iloc[0].tolist() == pytest.approx([3e4, 120], rel=1e-4)
    assert compared.filter(like="_z").abs().max().to_dict() == pytest.approx(
        dict.fromkeys(["P_mean_z", "P_sd_z", "P_variance_z", "P_neighbours_z"], 0), abs=0.01
    )


def test_the_biological_replicate_is_the_unit_of_the_error(ensemble):
    cells = cells_of(ensemble).query("time_h == 4")
    cells["culture"] = (cells["filament"] - 1) // 2
    means = cells.groupby("culture")["intensity_2"].mean()
    compared = hc.compare(cells, ensemble, measures={"intensity_2": "P"})
    assert compared[["P_mean", "P_mean_error"]].to_numpy().tolist() == [pytest.approx([means.mean(), means.sem()])]


def test_a_scale_is_that_of_weighted_least_squares(ensemble):
    errors = np.array([1, 5, 2, 9, 3, 4.0])
    measured = level_model.time_course(7000 * level_model.level() + 40, errors, seed=1)
    simulated = hc.compare(measured, ensemble)["P_mean_simulated"]
    compared = hc.compare(measured, ensemble, scale=True, background=True)
    expected = np.polyfit(simulated, measured["value"], 1, w=1 / errors)
    assert compared[["P_mean_scale", "P_mean_background"]].iloc[0].tolist() == pytest.approx(expected)


def test_an_ensemble_without_the_observable_says_how_to_get_it(tmp_path, ensemble):
    plain = hc.simulate(level_model.model(tmp_path, {}), replicates=2, cells=5, hours=8)
    with pytest.warns(HeterocystWarning, match=r"P_(mean|sd)=(mean|sd)\(P\)"):
        compared = hc.compare(cells_of(ensemble), plain, measures={"intensity_2": "P"})
    assert compared["P_mean"].notna().all()


PETAB = """observableId,preequilibrationConditionId,simulationConditionId,measurement,time,\
observableParameters,noiseParameters
P_mean,,c,1.000,120,,0.1|P_mean,,c,2.000,120,,0.2|obs_sd,,c,0.5,60,,0.1
P_noise,pre,c,1,60,,1|P_variance,,c,1,inf,,1|P_neighbours,,c,1,60,s;b,1|P_vegetative,,c,1,60,,sigma"""


def check_petab_table(file, tmp_path):
    model = level_model.model(tmp_path, OBSERVABLES, "time_unit: minute")
    ensemble = hc.simulate(model, replicates=2, cells=5, hours=2)
    with pytest.warns(HeterocystWarning) as caught:
        compared = hc.compare(file, {"c": ensemble}, measures={"obs_sd": "P_sd"}).set_index("time_h")
    messages = [str(each.message) for each in caught]
    for name, cause in zip(
        ("P_noise", "P_variance", "P_neighbours", "P_vegetative"),
        ("preequilibration", "steady state", "observableParameters", "noiseParameters"),
        strict=True,
    ):
        assert any(name in each and cause in each for each in messages)
    assert compared.loc[2, ["P_mean", "P_mean_error"]].tolist() == pytest.approx([1.2, 125**-0.5])
    assert compared.loc[1, ["P_sd", "P_sd_error"]].tolist() == pytest.approx([0.5, 0.1])
    assert not {"P_noise", "P_variance", "P_neighbours"} & set(compared)


def test_a_petab_table_is_read_in_the_unit_of_the_model(tmp_path):
    (file := tmp_path / "measurements.tsv").write_text(PETAB.replace("|", "\n").replace(",", "\t"))
    check_petab_table(file, tmp_path)


@pytest.mark.long
def test_a_table_that_the_petab_library_validates_and_writes(tmp_path):
    petab = pytest.importorskip("petab.v1")
    measurements = table(PETAB)
    observables = pd.DataFrame({"observableId": measurements["observableId"].unique(), "observableFormula": "P"})
    observables["noiseFormula"] = "noiseParameter1_" + observables["observableId"]
    observables = petab.get_observable_df(observables)
    observables.loc["P_neighbours", "observableFormula"] = (
        "observableParameter1_P_neighbours * P + observableParameter2_P_neighbours"
    )
    petab.check_measurement_df(measurements, observables)
    petab.write_measurement_df(measurements, tmp_path / "measurements.tsv")
    check_petab_table(tmp_path / "measurements.tsv", tmp_path)
