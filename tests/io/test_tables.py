import csv
import io
import random

import pytest
from pytest import approx

from windtail.config.load_cases import cases_in
from windtail.core.errors import WindtailError
from windtail.io.condition_tables import read_conditions
from windtail.io.scatter_tables import read_scatter
from windtail.io.tables import read_table


def saved_anyhow(path, header, rows, draw):
    """Write a table in one of the many ways that people do."""
    delimiter = draw.choice(",;\t|")
    comma, case = draw.random() < 0.5, draw.choice([str.lower, str.upper, str.title])
    order = draw.sample(range(len(header)), len(header))
    lines = [[case(header[i]) for i in order]]
    for row in rows:
        lines.append([str(row[i]).replace(".", ",") if comma and isinstance(row[i], float) else row[i] for i in order])
        lines += draw.choice([[], [], [[]], [[""] * len(header)]])
    text = io.StringIO()
    end = draw.choice(["\n", "\r\n", "\r"])
    text.write(
        draw.choice(["", f"Målinger, 2020; wind and waves{end}{end}", f"# hs tp 12{end}", f"sep={delimiter}{end}"])
    )
    quoting = draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=delimiter, lineterminator=end, quoting=quoting).writerows(lines)
    path.write_bytes(text.getvalue().encode(draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    return path


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return tmp_path / "a.csv"

    return save


def test_any_way_of_saving_gives_the_same_conditions(tmp_path):
    draw = random.Random(1)
    for _ in range(200):
        rows = [
            (
                draw.randint(1, 400) / 10,
                draw.randint(1, 9000) / 1000,
                draw.randint(30, 200) / 10,
                "parked",
                f"sjø {n}.out",
            )
            for n in range(draw.randint(1, 5))
        ]
        path = saved_anyhow(tmp_path / "a.csv", ("wind_speed", "hs", "tp", "state", "file"), rows, draw)
        listed = read_conditions(path)
        cases, table = cases_in(listed), listed.table
        files = table.text(table.require("file"))
        assert [(c.wind_speed, c.hs, c.tp, c.state, file) for c, file in zip(cases, files, strict=True)] == rows


def test_any_way_of_saving_gives_the_same_scatter_table(tmp_path):
    draw = random.Random(2)
    for _ in range(60):
        rows = [(2.5 + n, 0.5 + n, 6.5, draw.randint(1, 5000)) for n in range(4)]
        found = read_scatter(saved_anyhow(tmp_path / "a.csv", ("wind_speed", "hs", "tp", "count"), rows, draw))
        assert found == [approx((*row[:3], row[3] / sum(r[3] for r in rows))) for row in rows]


def test_a_damaged_file_gives_a_table_or_a_message(saved):
    draw, clean, refused = random.Random(3), "wind_speed,hs,tp,state\n12.5,2,8,parked\n14,3.5,9,operating\n", 0
    for _ in range(400):
        at = draw.randrange(len(clean))
        try:
            cases = cases_in(read_conditions(saved(clean[:at] + draw.choice([*',;"\n#\0 e-(', ""]) + clean[at + 1 :])))
        except WindtailError:
            refused += 1
        else:
            assert 1 <= len(cases) <= 2
    assert refused > 200


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a;b\n1,234;0,5", [1.234]),
        ("a;b\n1.234;1.000,5", [1234]),
        ('a,b\n"1,234",0.5', [1234]),
        ("a;b\n1 234,5;1\n1'234.5;1", [1234.5, 1234.5]),
        ("a b\n1.234 1\n\N{MINUS SIGN}1.5D+01   2", [1.234, -15]),
        ("a b\n1,5 2,5\n3,5 4,5", [1.5, 3.5]),
        ("Site: North Sea, block 4\nWater depth: 30 m\nAll values are hourly means\na;b\n1;2", [1]),
        ("a\n1.5\n2", [1.5, 2]),
    ],
)
def test_numbers_are_read_as_the_table_shows_them_to_be_meant(saved, text, values):
    assert read_table(saved(text), ["a", "b"]).numbers("a").tolist() == values


@pytest.mark.parametrize("text", ["a;b\n1,234;5", "a;b\n1.234;5", "a;b\n1.234;0,5", 'a,b\n"1,234",5'])
def test_thousands_or_decimals_are_not_guessed(saved, text):
    with pytest.raises(WindtailError, match=r"line 2: a '1.234' could be a decimal or a number of thousands"):
        read_table(saved(text), ["a", "b"]).numbers("a")


@pytest.mark.parametrize(
    "text",
    [
        "Wind speed (knots),Hs [ft],Peak period (s),load (kN)\n10,10,8,1",
        "ws,hm0,tp,load\nkn,ft,s,kN\n10,10,8,1",
        "wind_speed_kts hs_ft tp load (kN)\n10 10 8 1",
    ],
)
def test_units_are_converted(saved, text):
    listed = read_conditions(saved(text))
    (case,), table = cases_in(listed), listed.table
    assert (case.wind_speed, case.hs, case.tp) == approx((5.14444, 3.048, 8), rel=1e-5)
    assert table.unit(table.require("LOAD")) == "kN"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wind_speed,hs,tp\n\n12,2,5,8", "line 3: 4 values under 3 column names .* decimal comma"),
        ("wind_speed,hs,tp\n12,2,8\n12,2", "line 3: 2 values"),
        ("wind_speed,hs,tp\n12,2,8\n13,-999,8", "line 3: hs '-999' should be from 0"),
        ("wind_speed,hs,tp\n12,2,", "tp '' should be above 0"),
        ("wind_speed,hs,tz\n12,2,8", "tz is a mean period"),
        ("wind_speed,height,period\n12,2,8", "no column hs"),
        ("wind_speed,hs,hs,tp\n12,2,3,8", "could each be hs"),
        ("wind_speed (Bft),hs,tp\n7,2,8", "not a known unit"),
        ("wind_speed,hs,tp,stat\n12,2,8,parked", "meant to be state"),
        ("wind_speed,hs,tp,state\n12,2,8,off", "should be operating or parked"),
        ("wind_speed,hs,tp,wind_seed\n12,2,8,1.5", "whole number"),
        ("12,2,8\n13,2,8", "holds no table"),
        ("11,2,8\nwind_speed,hs,tp\n12,2,8", "line 1: values stand above the header"),
    ],
)
def test_a_faulty_table_of_conditions_names_the_cause(saved, text, message):
    with pytest.raises(WindtailError, match=message):
        read_conditions(saved(text))


def test_a_first_row_with_a_fault_is_not_taken_for_units(saved):
    with pytest.raises(WindtailError, match="line 2"):
        read_conditions(saved("wind_speed,hs,tp\n12 or so,2 or so,8 or so\n13,2,8"))
    listed = read_conditions(saved("wind_speed,hs,tp\n12 m/s,2 m,8 s\n13,2,8"))
    assert [row["wind_speed"] for row in listed.rows] == [12, 13]


def test_probabilities_are_not_rescaled(saved):
    assert [row[3] for row in read_scatter(saved("wind,percent\n5,60\n15,39"))] == [0.6, 0.39]
    with pytest.raises(WindtailError, match=r"adds up to 0\.5"):
        read_scatter(saved("wind,probability\n5,0.3\n15,0.2"))


def test_the_table_is_found_in_a_workbook(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Cases")
    for row in (["Load cases"], [], [None, "Wind speed", "Hs", "Tp", "State"], [None, 12, 1.234, 8]):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    listed = read_conditions(tmp_path / "a.xlsx")
    (case,), table = cases_in(listed), listed.table
    assert (case.wind_speed, case.hs, case.state, list(table.lines)) == (12, 1.234, None, [4])


def test_a_failed_formula_is_not_an_empty_cell_and_a_stray_cell_does_no_harm(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (["wind_speed", "hs", "tp", "yaw_error"], [12, 2, 8, "#REF!"]):
        book.active.append(row)
    book.active["XFD100000"] = " "
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(WindtailError, match="line 2: yaw_error '#REF!' is not a number"):
        cases_in(read_conditions(tmp_path / "a.xlsx"))
