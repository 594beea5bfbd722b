import json
import random

import pytest

from windtail.core.errors import WindtailError
from windtail.io.yaml_files import read_yaml

ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "a.yaml").write_bytes(text.encode(encoding))
        return read_yaml(tmp_path / "a.yaml")

    return read


def test_scalars_hold_no_surprises(read):
    values = read("[1e-9, 010, 1:30, no, NO, 2020-01-01, 2020_01, '12', .5, TRUE, ~]")
    assert values == [1e-9, 10, "1:30", "no", "NO", "2020-01-01", "2020_01", "12", 0.5, True, None]
    assert read("on: [2,50,2]\n1.10: &a {x: 1, y: 2}\nb: {y: 3, <<: *a}") == {
        "on": [2, 50, 2],
        "1.10": {"x": 1, "y": 2},
        "b": {"x": 1, "y": 3},
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: 'a' is given twice, first on line 1"),
        ("hs: [0,5, 10]", "'0,5' looks like a decimal comma"),
        ("hs: [1,05]", "'1,05' looks like a decimal comma"),
        ("turbine: {rated: 11,4, cut_out: 25}", "decimal comma"),
        ("a:\n\tb: 1", "line 2: .* spaces, not tabs"),
        ("run: [{{ hs }}]", "quotes"),
        ('model: "C:\\models\\a.fst"', "single quotes"),
        ("a: 1\n---\na: 2", "several documents"),
        ("a: &a [*a]", "contains itself"),
        ("a: !include b.yaml", "tags"),
        ("a: [1, 2\nb: 3", "from line 1"),
    ],
)
def test_what_is_unclear_is_refused(read, text, message):
    with pytest.raises(WindtailError, match=message):
        read(text)


def test_a_foreign_code_page_is_refused_only_where_it_would_garble_a_value(read):
    assert read("a: 1  # ветер", "cp1251") == {"a": 1}
    with pytest.raises(WindtailError, match="UTF-8"):
        read("name: ветер", "cp1251")


def test_a_mix_of_encodings_is_refused_only_where_it_would_garble_a_value(tmp_path):
    (path := tmp_path / "a.yaml").write_bytes("a: 1".encode("utf-8-sig") + "  # 5 °C".encode("cp1252"))
    assert read_yaml(path) == {"a": 1}
    path.write_bytes("name: Sørlige\n".encode() + "# 5 °C\n".encode("cp1252"))
    with pytest.raises(WindtailError, match=r"line 1: .* UTF-8"):
        read_yaml(path)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("name", ["€", "São 5°C €", "på", "ÆØÅ"])
def test_a_few_letters_far_down_a_file_are_read_right(read, name, encoding):
    assert read(f"# {'-' * 210_000}\nname: {name}\n\x1a", encoding) == {"name": name}


def test_any_way_of_saving_gives_the_same_values(read):
    draw = random.Random(1)
    for _ in range(150):
        values = {f"sjø{n}": [draw.uniform(-9, 9) * 10 ** draw.randint(-20, 20), draw.randint(0, 99)] for n in range(3)}
        space, end = draw.choice([" ", "\xa0", "\t"]), draw.choice(["\n", "\r\n", "\r", " \n\n", "  # 5 °C\n"])
        text = end.join(f"{key}:{space}{json.dumps(value)}" for key, value in values.items())
        assert read(text, draw.choice(ENCODINGS)) == values
