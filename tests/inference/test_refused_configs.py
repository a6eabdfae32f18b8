"""A faulty scan, Sobol analysis or posterior is refused before anything is simulated."""

import pytest

import heterocyst as hc
from heterocyst.cli.studies import check
from support import write

BAD = {
    "scans: {s: {parameters: {c: [1]}}}": "unknown parameter 'c'",
    "scans: {s: {parameters: {a: []}}}": "one value or more",
    "scans: {s: {parameters: {a: {from: 0, to: 1, points: 3, log: true}}}}": "must be positive",
    "scans: {s: {parameters: {a: {from: 0, to: 1}}}}": "a range such as",
    "scans: {s: {parameters: {a: &x {from: 0, to: 1, points: 999}, b: *x}}}": "past the limit",
    "scans: {s: {parameters: {step1.at: [1]}}}": "has 0 steps",
    "scans: {s: {condition: late, parameters: {step1.at: [1, 500]}}}": "past the end",
    "scans: {s: {condition: other, parameters: {a: [1]}}}": "unknown condition",
    "scans: {s: {time: 0.3, parameters: {a: [1]}}}": "nothing is stored",
    "sobol: {s: {parameters: {a: [2, 1]}}}": "[lower, higher]",
    "sobol: {s: {samples: 100, parameters: {a: [1, 2]}}}": "power of 2",
    "rivals: [other]": "needs `infer`",
    "infer: {parameters: {a: [1, 2]}}": "needs `observations`",
    "observations: counts.csv\ninfer: {parameters: {c: [1, 2]}}": "unknown parameter 'c'",
    "observations: counts.csv\ninfer: {parameters: {a: [1, 2]}, per_lab: [b]}": "needs bounds",
    "observations: counts.csv\ninfer: {parameters: {a: [1, 2]}, per_lab: [a]}": "of one lab",
    "observations: fractions.csv\ninfer: {parameters: {a: [1, 2]}}": "`sample_size`",
}


@pytest.mark.parametrize("text", BAD)
def test_a_bad_parameter_study_is_refused_before_anything_runs(model, folder, text):
    write(folder / "counts.csv", "condition,time_h,interval\nplain,1,4\nplain,1,7")
    write(folder / "fractions.csv", "condition,time_h,interval,fraction\nplain,1,4,0.25\nplain,1,7,0.75")
    config = write(
        folder / "bad.yaml", f"model: model.yaml\nconditions: {{plain: {{}}, late: [{{at: 1, set: {{a: 0}}}}]}}\n{text}"
    )
    with pytest.raises(hc.HeterocystError, match=r"bad.yaml|fractions.csv") as error:
        check(config)
    assert BAD[text] in str(error.value)
