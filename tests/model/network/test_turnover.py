"""The noise of a reversible reaction depends on the sum of its two directions."""

import pytest

import heterocyst as hc
from support import make_model


@pytest.mark.parametrize(
    ("law", "turnover"),
    [
        ("2*A - 3*B", 2 * 5 + 3 * 7),
        ("v*(A - B/4)/(1 + A + B)", 2 * (5 + 7 / 4) / 13),
        ("A*(1 - B/(A*4))", 5 + 7 / 4),
        ("(1 - share)*(A - B)", 0.75 * 12),
        ("piecewise(A - B, time < 1, 0)", 12),
        ("v*A", 10),
        ("v*ln(A/B)", None),
        ("(A - B)*(A - 1)", None),
        ("(A - B)^3", None),
        ("v - share", None),
    ],
)
def test_a_reversible_reaction_has_two_directions_or_is_refused(tmp_path, law, turnover):
    text = f"species A = 5, B = 7; v = 2; share = 0.25; J: A -> B; {law}"
    if turnover is None:
        assert make_model(tmp_path, text)  # without noise the directions do not matter
        with pytest.raises(hc.HeterocystError, match="directions of the reversible reaction J cannot be told apart"):
            make_model(tmp_path, text, "noise: {strength: 1, species: [A]}")
    else:
        model = make_model(tmp_path, text, "noise: {strength: 1, species: [A]}")
        assert model.value(model.noise.variance("A")) == pytest.approx(turnover)
