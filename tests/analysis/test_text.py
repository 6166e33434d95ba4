import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcstudy.analysis import tex, text
from mcstudy.analysis.tables import latex


@pytest.mark.parametrize(
    ("mean", "half", "shown"),
    [
        (1.23456, 0.0561, "1.235 ± 0.056"),
        (1.23456, 0.0996, "1.23 ± 0.10"),
        (1234.56, 251.0, "1230 ± 250"),
        (1.2062e-5, 3.1e-7, "(1.206 ± 0.031)e-5"),
        (-0.0001, 0.5, "0.00 ± 0.50"),
        (0.99999997, 1e-9, "1.0000 ± 0.0001"),
        (4.0, 0.0, "4"),
        (0.0, math.nan, "0"),
        (1.23456, math.nan, "1.23"),
        (3.0155e-6, math.nan, "3.02e-6"),
        (math.nan, math.nan, "n/a"),
        (math.inf, math.nan, "inf"),
    ],
)
def test_digits_follow_the_interval(mean, half, shown):
    assert text.estimate(mean, half) == shown


@pytest.mark.parametrize(
    ("numbers", "shown"),
    [
        ((1.0, 0.9, 1.1), "1.00 ± 0.10"),
        ((-0.00091, -0.0074, 0.0005, 0.9), "-0.0009 (-0.0074 to 0.0005)*"),
        ((1.23e-5, 1.1e-5, 4e-5), "1.23e-5 (1.10e-5 to 4.00e-5)"),
        ((3.1416, -math.inf, math.inf), "3.14 (-inf to inf)"),
        ((2.0, 2.0, 3.0), "2.0 (2.0 to 3.0)"),
        ((-math.inf, -math.inf, 3.0), "-inf"),
        ((math.nan, math.nan, math.nan), "n/a"),
    ],
)
def test_an_uneven_interval_shows_both_ends(numbers, shown):
    assert text.interval(*numbers) == shown


@settings(derandomize=True, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False), st.floats(min_value=0, allow_infinity=False))
def test_any_shown_mean_is_close_to_the_true_one(mean, half):
    shown = text.estimate(mean, half)
    number = shown.lstrip("(").split(" ± ")[0] + shown.partition(")")[2]
    assert (
        abs(float(number) - mean) <= max(half / 15, abs(mean) * (1e-4 if half else 5e-3)) or abs(mean) > 1e308
    )


def test_users_text_stays_text():
    assert text.for_csv("=1+2") == "'=1+2"
    assert text.for_csv(text.label(-3.5)) == "-3.5"
    assert text.for_markdown("a|*b* <i> all_on _x_") == r"a\|\*b\* \<i\> all_on \_x\_"
    assert tex.escape(r"[5%_a] \x") == r"{[}5\%\_a] \textbackslash{}x"
    assert latex.number(text.estimate(1.2062e-5, 3.1e-7)) == r"$(1.206\pm0.031)\times10^{-5}$"
    assert text.for_file_name("../a/b:c") == "_a_b_c"
    assert text.label("two\nlines\x1b") == "two lines "
