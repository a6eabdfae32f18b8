"""The command, and settings as people type them."""

import os
import pty
import resource
import subprocess
import sys

import pytest

import heterocyst as hc
from heterocyst.config.study import load_study
from support import BIN, ROOT, cli, refusal, run, table, write

MODEL = f"model: {ROOT / 'models' / 'munoz_garcia_2016.yaml'}\n"


def test_help_imports_no_heavy_library():
    script = "import sys; from heterocyst.cli import app; app(['--help'], standalone_mode=False); print(*sys.modules)"
    heavy = {"numpy", "pandas", "numba", "llvmlite", "libsbml", "roadrunner", "matplotlib", "pyarrow", "pydantic"}
    printed = run(sys.executable, "-c", script).stdout
    assert "simulate" in printed and heavy.isdisjoint(printed.split())


def test_a_progress_bar_appears_on_a_terminal_only(tmp_path):
    command = [BIN / "heterocyst", "simulate", "--out", tmp_path, "--replicates=2", "--hours=2"]
    assert run(*command).stderr == ""
    ours, theirs = pty.openpty()
    subprocess.run(command, stderr=theirs, check=True, env=os.environ | {"TERM": "xterm"})
    assert b"100%" in os.read(ours, 100_000)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--set", "alpha_H=2"], "--set: unknown parameter 'alpha_H'. Did you mean 'alpha_h'?"),
        (["--set", "d_p=-1"], "d_p is -1"),
        (["--set", "a_p"], "NAME=VALUE"),
        (["--cells", "0"], "--cells: should be greater than or equal to 1"),
        (["--engine", "fast"], "--engine: should be 'roadrunner', 'vector' or 'reference'"),
        (["--model", "nothing.ant"], "nothing.ant: no such file"),
        (["--hours", "5000"], "hours=5000: a filament could reach"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(tmp_path, options, message):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))

    found = refusal("simulate", "--out", tmp_path / "out", *options, preexec_fn=cap)
    assert message in found and found.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_cell_prints_every_species():
    result = table(cli("cell", ROOT / "models" / "munoz_garcia_2016.ant", "--hours", 40, "--points", 3))
    assert result["time"].tolist() == [0, 20, 40]
    assert result.iloc[-1][["HetR", "PatS", "HetN", "FixedN"]].tolist() == pytest.approx([21.46, 52.0, 0, 0], rel=1e-3)


@pytest.mark.parametrize(
    "file", ["config.yaml", "configs/2022.yaml", "configs/calibrated.yaml", "models/casanova_ferrer_2022.ant"]
)
def test_what_we_ship_passes_the_check(file):
    assert "valid" in cli("check", file, cwd=ROOT).stderr


def test_check_lists_every_problem_at_once(tmp_path):
    text = "replicats: 3\ncells: 0\nconditions:\n  a: {a_pp: 0}\n  b: {d_n: -2}\n"
    lines = refusal("check", write(tmp_path / "config.yaml", MODEL + text)).splitlines()
    expected = [
        "line 3 (cells)",
        "Did you mean 'replicates'",
        "line 5 (conditions.a): unknown",
        "line 6 (conditions.b): d_n is -2",
    ]
    assert len(lines) == 4 and all(part in line for part, line in zip(expected, lines, strict=True))


def test_init_never_overwrites(tmp_path):
    mine = write(tmp_path / "config.yaml", "mine")
    assert "already there" in refusal("init", tmp_path)
    assert list(tmp_path.iterdir()) == [mine] and mine.read_text() == "mine"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_settings_as_people_type_them(tmp_path, encoding):
    text = "replicates: 1e1\nseed: 010\nsweeps:\nconditions:\n  no: {mu: 1e-3}\n  1:\n  ΔpatS 24 °C: {a_p: '0'}\n"
    (tmp_path / "config.yaml").write_text(MODEL + text, encoding, newline="\r\n")
    study = load_study([tmp_path / "config.yaml"], {"cells": "12", "hours": "1e1"})
    assert {name: model.overrides for name, model in study.models.items()} == {
        "no": {"mu": 0.001},
        "1": {},
        "ΔpatS 24 °C": {"a_p": 0},
    }
    assert (study.config.replicates, study.config.seed, study.config.cells, study.config.hours) == (10, 10, 12, 10)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("conditions:\n\ta: {}", "line 3: YAML does not allow a tab"),
        ("conditions:\n  a: {}\n  a: {a_p: 0}", "line 4: the key 'a' appears twice"),
        ("conditions: {patS: {}, pats: {}}", "only in case"),
        ("conditions: {a: {}}\nsweeps: {a: {}}", "repeats 'a'"),
        ("conditions: {a: {a_p: yes}}", "unknown parameter 'yes'"),
        ("conditions: {a: {a_p: }}", "Give a finite number"),
        ("conditions: {a: {a_p: '1,5'}}", "cannot read '1,5'"),
        ("conditions: {a: {a_p: 1/0}}", "Give a finite number"),
        ("conditions: {a: {a_p: a_n, a_n: a_p}}", "set from each other"),
        ("conditions: {a: {g: 1}}", "computed by a rule"),
        ("conditions: {a: {a_p: \"__import__('os')\"}}", "cannot read"),
        ("conditions: {a: {}}\nhours:", "line 3 .* value is missing"),
        ("conditions: {a: a_p}", "should be changes"),
        ("conditions: {a: {}}\nreplicates: 2.5", r"line 3 \(replicates\)"),
        ("conditions: {a: {}}\nfigure_style: {dip: 3}", "Did you mean 'dpi'"),
        ("conditions: {a: {}}\nobservations: none.csv", "none.csv: no such file"),
        ("conditions: &a {a: *a}", "contains itself"),
        ("a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40)), "limit"),
        ("#" * 1_100_000, "larger than the limit"),
    ],
    ids=lambda value: value[:30],
)
def test_faulty_settings_get_a_message(tmp_path, text, message):
    with pytest.raises(hc.HeterocystError, match=message):
        load_study([write(tmp_path / "config.yaml", MODEL + text)])


def test_help_lists_the_options_and_a_missing_argument_is_named():
    assert (
        "--protocol FILE" in cli("simulate", "--help").stdout and "--pooled-from N" in cli("compare", "--help").stdout
    )
    assert "Missing argument" in refusal("check")
