"""Where a table may state a unit, and the rows that a spreadsheet adds to it."""

import pytest
from pytest import approx

from windtail.config.load_cases import cases_in
from windtail.core.errors import WindtailError
from windtail.io.condition_tables import read_conditions

CASES = "name,wind_speed,hs,tp\na,10,2,8\nb,20,4,10\nc,12,3,9\n"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return cases_in(read_conditions(tmp_path / "a.csv", waves=False))

    return read


@pytest.mark.parametrize(
    "text",
    [
        "wind_speed,hs,tp,yaw\n18.52 km/h,3.048m,8 s,8°",
        "wind_speed,hs,tp,yaw [deg]\n10kt,10 ft,8,8 º",
        "wind_speed [kt],hs [ft],tp,yaw (°)\n-,\N{EN DASH},-,n/a\n10,10,8,8",
        "wind_speed [kt],hs (total),tp,yaw\nknots,ft,s,°\n10,10,8,8",
        "wind_speed\uff08kt\uff09,hs\uff08ft\uff09,tp,yaw\n10,10,8,8",
        "kt,ft,s,deg\nwind_speed,hs,tp,yaw\n10,10,8,8",
    ],
)
def test_a_unit_counts_wherever_it_stands(read, text):
    (case,) = read(text)
    assert (case.wind_speed, case.hs, case.tp, case.yaw_error) == approx((5.14444, 3.048, 8, 8), abs=1e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wind_speed,hs [m],tp\nm/s,ft,s\n10,2,8", r"hs \[m\] is both in ft and in m"),
        ("wind_speed,yaw [rad]\n10,1°", "both in rad and in deg"),
        ("wind_speed,yaw\n10 kt,0\n10 m/s,0", "both in kt and in m/s"),
        ("wind_speed,yaw\n10 kt,0\n10,0", "line 3: wind_speed '10' has no unit, while others are in kt"),
        ("wind_speed,hs,tp\n10,2°,8", "hs '2°' is not a number"),
        ("wind_speed,TI (%)\n12,15\n14,0.14", r"line 3: TI \(%\) '0.14' looks like a fraction.*write 14, or 0.14 %"),
        ("wind_speed,TI\nm/s,percent\n12,0.2\n14,15", "line 3: TI '0.2' looks like a fraction"),
        ("wind_speed,TI\n12,15\n14,0.14", "line 2: TI '15' should be a fraction"),
    ],
)
def test_units_that_disagree_are_refused(read, text, message):
    with pytest.raises(WindtailError, match=message):
        read(text)


def test_a_cell_with_its_own_percent_sign_may_be_below_one(read):
    assert [case.turbulence for case in read("wind_speed,TI (%)\n12,15\n14,0.8 %")] == [0.15, 0.008]


@pytest.mark.parametrize(
    "text",
    [
        CASES + "Total,42,9,27",
        CASES + "SUM:,42,,",
        CASES + "Grand total (3 cases),42,9,27",
        CASES + ",Total,9,27",
        CASES.replace("name", "") + "Summe,42,9,27",
        CASES.replace("a,", "Total,42,9,27\na,"),
        CASES.replace("c,", "DLC 1.1 Total,30,6,18\nc,") + "Total,42,9,27",
    ],
)
def test_a_row_of_totals_is_no_case(read, text):
    assert [(case.wind_speed, case.hs) for case in read(text)] == [(10, 2), (20, 4), (12, 3)]


@pytest.mark.parametrize(
    "row", ["Mean,14,3,9", "Average value,14.0,3.0,9.0", "Max,20,4,10", "Total,30,6,18", ",42,9,27"]
)
def test_a_row_that_may_be_a_summary_is_refused(read, row):
    with pytest.raises(WindtailError, match=r"line 5: .* Delete the row, or if it is a case"):
        read(CASES + row)


@pytest.mark.parametrize(
    "text",
    [
        "name,wind_speed\nlow,8\nmean,12\nhigh,16",
        "name,wind_speed\nmin,3\nrated,11.4\nmax,25",
        "name,wind_speed\na,4\nb,8\nsummer,12",
        "statistic,wind_speed\nmax,12\nmax,12\nmax,12",
        "file,wind_speed\na.out,4\nb.out,8\ntotal.out,12",
    ],
)
def test_a_case_may_have_such_a_name(read, text):
    assert len(read(text)) == 3
