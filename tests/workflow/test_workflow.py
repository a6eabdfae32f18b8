"""The real workflow on a small study: its outputs, its reruns and its report."""

import collections
import os
import re
import shlex
import shutil
import sys
import time

import imageio_ffmpeg
import pandas as pd
import pytest
import yaml
from playwright.sync_api import expect, sync_playwright

import heterocyst as hc
from forked import dry_run
from heterocyst.config.names import slug
from support import DATA, cli, run, snakemake, write

NETWORK = "models/munoz_garcia_2016.ant"
HOSTILE = "a; touch x ../<script>$a_p$ 'Δ' {k}"
CONFIG = {
    "model": "models/munoz_garcia_2016.yaml",
    "replicates": 4,
    "cells": 40,
    "hours": 24,
    "conditions": {"wild_type": {}, "no": {"a_h": 0}},
    "sweeps": {HOSTILE: {"b_h": "a_h"}},
    "compare_engines": True,
    "sensitivity": True,
    "claims": "paper/claims.yaml",
    "published": "paper/published_moments.csv",
    "figure_style": {"dpi": 50},
    "observations": "counts.csv",
    "fit": {"parameters": {"a_n": [6000, 24000]}, "generations": 1, "replicates": 2},
    "exchange_cells": 5,
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workflow") / "mon étude"
    cli("init", folder)
    write(folder / "config.yaml", yaml.safe_dump(CONFIG, sort_keys=False))
    write(folder / "counts.csv", "strain,time,interval\nwild_type,24,9\nwild_type,24,12\nno,24,5")
    write(folder / "messages", snakemake(folder, env={"DISPLAY": ""}).stderr)
    return folder


@pytest.fixture
def copy(study, tmp_path):
    return shutil.copytree(study, tmp_path / "copy")


@pytest.fixture
def archive(study, tmp_path):
    """A copy without Snakemake's metadata or the logs, in which all results have one old date."""
    folder = shutil.copytree(study, tmp_path / "archive", ignore=shutil.ignore_patterns(".*", "logs"))
    for path in (folder / "results").rglob("*"):
        os.utime(path, (1e9, 1e9))
    return folder


def edit(path, old, new):
    """Edits a file without changing its date."""
    dates = path.stat().st_atime, path.stat().st_mtime
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))
    os.utime(path, dates)


def planned(folder, *arguments, env=None, **changes):
    """The outputs that a dry run would make, by rule."""
    if changes:
        write(folder / "config.yaml", yaml.safe_dump(CONFIG | changes, sort_keys=False))
    messages = snakemake(folder, *arguments, "--dry-run", env=env).stdout if env else dry_run(folder, *arguments)
    outputs = collections.defaultdict(set)
    for rule, output in re.findall(r"rule (\w+):\n(?:    input.*\n)?    output: ([^,\n]+)", messages):
        outputs[rule].add(output.removeprefix("results/").removesuffix("/ensemble.parquet").removeprefix("ensembles/"))
    return outputs


def test_tables(study):
    results = study / "results"
    statistics = pd.read_csv(results / "statistics.csv")
    assert list(statistics) == ["condition", "time_h", "quantity", "value", "standard_error"]
    final = statistics.query("time_h == 24 and quantity == 'heterocyst_percent'").set_index("condition")["value"]
    direct = hc.statistics(hc.simulate(engine="roadrunner", replicates=4, cells=40, hours=24))
    expected = direct.query("time_h == 24 and quantity == 'heterocyst_percent'")["value"].item()
    assert final.to_dict() == pytest.approx({"wild_type": expected, "no": 0, HOSTILE: 100})
    assert pd.read_csv(results / "engine_agreement.csv").query("quantity == 'cells'")["agrees"].all()
    verdicts = pd.read_csv(results / "claims.csv")["verdict"].tolist()
    assert verdicts[:16] == ["not run"] * 16 and verdicts[17] == "reproduced"
    assert pd.read_csv(results / "sensitivity.csv")["parameter"].nunique() == 29
    assert pd.read_csv(results / "comparison.csv")["distance"].isna().tolist() == [False, True]
    assert hc.load_model(results / "exchange" / slug(HOSTILE) / "cell.xml").parameters["b_h"] == 1500
    assert not list(study.parent.rglob("x"))


def test_figures_and_movie(study):
    figures = study / "results" / "figures"
    names = {path.stem for path in figures.glob("*.png")}
    assert {"fig1_network", "fig3_histograms", "fig4_moments", "kymograph", "observations"} <= names
    assert names == {path.stem for path in figures.glob("*.pdf")}
    assert not any("patS" in name for name in names)
    frames, _ = imageio_ffmpeg.count_frames_and_secs(study / "results" / "movies" / "movieS1.mp4")
    assert frames == 49


def test_a_run_says_little_and_ends_with_where_to_look(study):
    _, *progress, verdicts, report = (study / "messages").read_text().splitlines()
    assert 3 < len(progress) <= 12 and all(re.match(r"\d+ (of \d+ )?jobs", line) for line in progress)
    assert (
        "left" in progress[1] and verdicts.startswith("Claims: 16 not run") and report == "Report: results/report.html"
    )
    assert "results/" in (study / ".gitignore").read_text().split()


def test_nothing_reruns_in_a_copy_under_another_python(copy, tmp_path):
    write(copy / NETWORK, f"# A comment\n{(copy / NETWORK).read_text()}")
    (tmp_path / "elsewhere").symlink_to(sys.prefix)
    write(copy / "style.yaml", "figure_style: {dpi: 50}")
    python = tmp_path / "elsewhere" / "bin" / "python"
    messages = run(python, "-m", "snakemake", "--cores", 1, "--configfile", "style.yaml", cwd=copy).stderr
    assert "Nothing to be done" in messages and messages.endswith("Report: results/report.html\n")


def test_nothing_reruns_in_an_archive(archive):
    assert not planned(archive)


EVERY_BATCH = {f"{engine}/{name}/0-3" for engine in ("vector", "roadrunner") for name in ("wild_type", "no")}
EVERY_BATCH |= {f"vector/{slug(HOSTILE)}/0-3"}
TABLES = {"tabulate_statistics", "write_report"}
FIGURES = {"draw_figure", "compare_observations", "write_report"}
OF_A_CONDITION = TABLES | FIGURES | {"compare_engines", "export_models"}
OF_THE_WORDING = {"convert_model", "export_models", "draw_figure", "write_report"}
OF_THE_SEED = OF_A_CONDITION | {"perturb_parameters", "tabulate_sensitivity", "judge_claims", "record_movie"}
# A change to the config or to a file, the batches that it simulates, and the other rules that it runs
CHANGES = {
    "a new condition": (
        {"sweeps": CONFIG["sweeps"] | {"extra": {"k": 90}}},
        {"vector/extra/0-3"},
        TABLES | FIGURES | {"export_models"},
    ),
    "one condition": (
        {"conditions": {"wild_type": {}, "no": {"a_h": 1}}},
        {"vector/no/0-3", "roadrunner/no/0-3"},
        OF_A_CONDITION,
    ),
    "the seed": ({"seed": 1}, EVERY_BATCH, OF_THE_SEED),
    "more replicates": (
        {"replicates": 7},
        {name.replace("0-3", "4-6") for name in EVERY_BATCH},
        OF_THE_SEED - {"export_models"},
    ),
    "the figures' style": ({"figure_style": {"dpi": 60}}, set(), FIGURES),
    "a rate law": ((NETWORK, "a_h*g", "a_h*g*g"), EVERY_BATCH, OF_THE_SEED | {"convert_model", "analyse_stability"}),
    "the model's name": ((NETWORK, 'munoz_garcia_2016 is "', 'munoz_garcia_2016 is "My '), set(), OF_THE_WORDING),
    "the counts": (("counts.csv", ",9", ",8"), set(), {"compare_observations", "write_report"}),
    "a claim": (("paper/claims.yaml", "statement: ", "statement: So. "), set(), {"judge_claims", "write_report"}),
    "a table, by hand": (("results/statistics.csv", "wild_type", "no"), set(), {"tabulate_statistics"}),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_runs_just_its_jobs_even_in_an_archive(archive, name):
    change, batches, rules = CHANGES[name]
    if isinstance(change, tuple):
        edit(archive / change[0], *change[1:])
    outputs = planned(archive, **change if isinstance(change, dict) else {})
    assert outputs.pop("simulate_batch", set()) == batches and outputs.keys() == rules


def test_a_changed_condition_redraws_only_its_figures(copy):
    outputs = planned(copy, conditions={"wild_type": {}, "no": {"a_h": 1}})
    assert outputs["draw_figure"] == {f"figures/{name}.png" for name in ("fig3_histograms", "fig4_moments", "overview")}


def test_batches_that_are_damaged_or_misplaced_are_simulated_again(copy):
    batches = copy / "results" / "ensembles"
    (batches / "roadrunner/no/0-3/ensemble.parquet").write_bytes(b"PAR1")
    shutil.copy2(batches / "vector/wild_type/0-3/ensemble.parquet", batches / "vector/no/0-3")
    assert planned(copy)["simulate_batch"] == {"roadrunner/no/0-3", "vector/no/0-3"}


def test_a_stale_result_that_is_dated_in_the_future_is_made_again(copy):
    edit(copy / "results" / "statistics.csv", "wild_type", "no")
    for name in ("statistics.csv", "histograms.csv"):
        os.utime(copy / "results" / name, (time.time() + 3600,) * 2)
    assert planned(copy).keys() == {"tabulate_statistics"}


def test_a_module_with_a_prefix_checks_its_own_results(copy, tmp_path):
    (tmp_path / "pilot").mkdir()
    (copy / "results").rename(tmp_path / "pilot" / "results")
    module = 'module study:\n    snakefile: "copy/Snakefile"\n    config: {}\n    prefix: "pilot"\n'
    write(tmp_path / "Snakefile", f"{module}\nuse rule * from study as study_*")
    edit(copy / "config.yaml", "a_h: 0", "a_h: 1")
    assert planned(tmp_path, "pilot/results/statistics.csv") == {
        "study_simulate_batch": {"pilot/results/ensembles/roadrunner/no/0-3"},
        "study_tabulate_statistics": {"pilot/results/statistics.csv"},
    }


def test_an_archive_gets_the_right_numbers_and_lists_obsolete_results(archive):
    results, mine = archive / "results", write(archive / "results" / "figures" / "mine.png", "not ours")
    edit(archive / NETWORK, 'munoz_garcia_2016 is "', 'munoz_garcia_2016 is "Reworded ')
    edit(results / "statistics.csv", "condition", "my notes")
    changes = {
        "replicates": 5,
        "conditions": {"wild_type": {}, "no": {"b_h": "a_h"}},
        "sweeps": {},
        "sensitivity": False,
    }
    write(archive / "config.yaml", yaml.safe_dump(CONFIG | changes, sort_keys=False))
    messages = snakemake(archive, "results/statistics.csv").stderr
    final = pd.read_csv(results / "statistics.csv").query("time_h == 24 and quantity == 'heterocyst_percent'")
    assert list(final["condition"]) == ["wild_type", "no"] and final["value"].iloc[1] == 100
    assert "my notes" in (results / "statistics.edited.csv").read_text()
    assert "(the model or its parameters have changed): results/ensembles/roadrunner/no/0-3" in messages

    before = set(results.rglob("*.*"))
    snakemake(archive, "remove_leftovers")
    removed = {str(path.relative_to(results)) for path in before - set(results.rglob("*.*"))}
    assert removed == {
        *(f"exchange/{slug(HOSTILE)}/{name}" for name in ("cell.xml", "cell.yaml", "filament.xml", "archive.omex")),
        *(f"ensembles/{name}/0-3/ensemble.parquet" for name in (f"vector/{slug(HOSTILE)}", "sensitivity/sums")),
        *("sensitivity.csv", "figures/figS7_sensitivity.png", "figures/figS7_sensitivity.pdf"),
    }
    assert mine.exists() and all(f"results/{name}".rpartition("/")[0] in messages for name in removed)


def test_each_command_can_be_typed(copy):
    messages = dry_run(copy, "results/claims.csv", "--force", "-p")
    command = re.search(r"^Shell command: (.*)", messages, re.MULTILINE)[1]
    words = shlex.split(command.split(" --out ")[0])
    cli(*words[words.index("step") :], "--out", "a.csv", "b.csv", cwd=copy)
    assert (copy / "a.csv").read_text() == (copy / "results" / "claims.csv").read_text()
    assert "--perturbations FILE..." in cli("step", "judge_claims", "--help").stdout


def test_the_released_snakefile_still_runs_every_rule(archive):
    shutil.copy(DATA / "released_Snakefile", archive / "Snakefile")
    results = archive / "results"
    lost = [results / "ensembles/vector/no/0-3/ensemble.parquet", results / "figures" / "fig1_network.png"]
    lost += [results / name for name in ("statistics.csv", "claims.csv", "comparison.csv", "movies/movieS1.mp4")]
    before = {path: path.read_bytes() for path in lost}
    for path in lost:
        path.unlink()
    snakemake(archive)
    assert {path: path.read_bytes() for path in lost} == before
    assert not planned(archive) and planned(archive, seed=1)["simulate_batch"] == EVERY_BATCH


@pytest.mark.long
def test_the_same_tables_from_storage(study, archive, tmp_path):
    shutil.rmtree(archive / "results")
    storage = ["--default-storage-provider", "fs", "--default-storage-prefix", tmp_path / "storage"]
    storage += ["--shared-fs-usage", "software-deployment"]
    snakemake(archive, *storage)
    for table in (study / "results").glob("*.csv"):
        assert (tmp_path / "storage" / "results" / table.name).read_text() == table.read_text()
    assert not (archive / "results").exists()
    shutil.rmtree(archive / ".snakemake")
    log = write(tmp_path / "rsync", f'#!/bin/sh\necho "$@" >> {tmp_path}/copied\nexec {shutil.which("rsync")} "$@"')
    log.chmod(0o755)
    snakemake(archive, *storage, env={"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"})
    downloads = collections.Counter(re.findall(r"/storage/(\S+parquet)", (tmp_path / "copied").read_text()))
    assert {*downloads.values()} == {1}
    edit(tmp_path / "storage" / "results" / "statistics.csv", "condition", "my notes")
    snakemake(archive, "results/statistics.csv", *storage)
    assert "my notes" in (tmp_path / "storage" / "results" / "statistics.edited.csv").read_text()
    outputs = planned(archive, *storage, conditions={"wild_type": {}, "no": {"a_h": 1}})
    assert len(outputs["simulate_batch"]) == 2 and outputs.keys() == OF_A_CONDITION | {"simulate_batch"}


@pytest.mark.parametrize(("file", "simulations"), [("filament/kernel/commitment.py", 5), ("figures/style.py", 0)])
def test_edited_code_reruns_what_depends_on_it(copy, tmp_path, file, simulations):
    package = shutil.copytree(hc.__path__[0], tmp_path / "source" / "heterocyst")
    shutil.copytree(copy / "paper", package / "template" / "paper")
    (package / file).write_text((package / file).read_text() + "# edited\n")
    outputs = planned(copy, env={"PYTHONPATH": str(package.parent)})
    assert len(outputs["simulate_batch"]) == simulations and outputs["draw_figure"]


def test_one_figure_can_be_asked_for_by_name(copy):
    shutil.rmtree(copy / "results")
    outputs = planned(copy, "results/figures/kymograph.pdf")
    assert outputs["simulate_batch"] == {"roadrunner/wild_type/0-3"} and len(outputs["draw_figure"]) == 1


def test_snakemakes_own_report(copy):
    snakemake(copy, "--report", "own.html")
    assert "fig3_histograms.png" in (copy / "own.html").read_text()


def test_a_bad_config_stops_before_any_job(copy):
    done = snakemake(copy, "--config", "replicats=3", status=None)
    assert done.returncode and "Did you mean 'replicates'?" in done.stderr
    assert "Traceback" not in done.stderr and "Building DAG" not in done.stderr


def test_the_report_in_a_browser(study):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("no Chromium on PATH")
    report, problems = study / "results" / "report.html", []
    assert report.stat().st_size < 25e6
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_context(offline=True).new_page()
        page.on("pageerror", lambda error: problems.append(error))
        page.on(
            "request",
            lambda request: request.url.startswith(("data:", "blob:", report.as_uri())) or problems.append(request),
        )
        page.goto(report.as_uri())
        assert page.locator("h2").first.inner_text() == "Verdicts" and page.locator(".claim").count() == 18
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        expect(page.locator("#clock")).to_contain_text("24 h")

        page.select_option("#condition", label=HOSTILE)
        page.locator("#time").fill("40")
        expect(page.locator("#clock")).to_contain_text("20 h")
        page.locator("#filament").hover(position={"x": 14, "y": 16})
        expect(page.locator("#readout")).to_contain_text("Cell 1: heterocyst")
        stored = hc.open_ensemble(study / "results" / "ensembles" / "vector" / slug(HOSTILE)).states(0)
        shown = re.search(r"HetR ([\d.]+) nM", page.locator("#readout").inner_text())
        assert float(shown[1]) == pytest.approx(stored.query("time_h == 20 and cell == 0")["HetR"].item(), rel=0.005)

        page.click("#play")
        expect(page.locator("#clock")).to_contain_text("24 h")
        expect(page.locator("#play")).to_have_text("Play")
    assert not problems
