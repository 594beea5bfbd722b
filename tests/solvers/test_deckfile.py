import random

import pytest

from windtail.core.errors import WindtailError
from windtail.solvers.input_files import decode, encode
from windtail.solvers.openfast.files.deckfile import DeckFile

TEXT = """------ title ------
Changed TMax - to 60
   660   TMax   - Total time (s), see DT
"a b.dat"  EDFile - name
0, 5,  10   Gauges \N{EN DASH} list
  1.5D+1   BlPitch(1)  - pitch
! 3  Hidden - a comment
2   ! WE_Mode\t- as in a controller's file
.TRUE. Echo
TwrElev   TwrDiam   TwrCd
1 NPropSets - round
0 NPropSets - square
   OutList - channels
"RotSpeed, Azimuth"   TMax - not a keyword
GenPwr
END of list
--- nodes ---
   OutList - nodal channels
"TDx"
END
"""
VALUES = [
    b"0",
    b"-1.5E+03",
    b".5",
    b"True",
    b"default",
    b'"DEFAULT"',
    b'"a dir/b c.dat"',
    b"'x'",
    b"1, 2,3",
    b"0 0 0",
    b"1P0",
]
COMMENTS = [
    b"",
    b" - plain",
    b'\t! 5 Key0 - "quoted"',
    b" \x96 cp1252 \xb0\x85",
    " \N{EN DASH} 角度\u2028".encode(),
    b"  - a\x0cb",
]


@pytest.fixture
def file():
    return DeckFile(TEXT, "test.dat")


def test_values_are_read_by_keyword_in_any_spelling(file):
    assert (file.number("tmax"), file.number("BlPitch1"), file.number("WE_Mode")) == (660, 15, 2)
    assert (file.word("EDFile"), file.numbers("Gauges"), file.flag("Echo")) == ("a b.dat", [0, 5, 10], True)


@pytest.mark.parametrize("keyword", ["DT", "Hidden", "TwrDiam"])
def test_words_in_comments_and_table_headings_are_no_keywords(file, keyword):
    with pytest.raises(WindtailError, match=f"test.dat has no keyword '{keyword}'; the nearest are"):
        file.with_value(keyword, "1")


def test_a_repeated_keyword_must_be_numbered(file):
    with pytest.raises(WindtailError, match="lines 11, 12: write NPropSets#1"):
        file.with_value("NPropSets", "4")
    assert file.with_value("NPropSets#2", "4").text == TEXT.replace("0 NPropSets", "4 NPropSets")


@pytest.mark.parametrize("value", ["", "two words", "1\n2", '"open', "1 ! x"])
def test_a_value_cannot_break_its_line(file, value):
    with pytest.raises(WindtailError, match="cannot be"):
        file.with_value("TMax", value)


def test_an_edit_leaves_the_original_and_what_it_read(file):
    assert (file.number("TMax"), file.with_value("TMax", "5").number("TMax"), file.number("TMax")) == (660, 5, 660)


def test_channels_are_added_once_and_nodal_ones_can_go(file):
    crlf = DeckFile(TEXT.replace("\n", "\r\n"), "test.dat")
    expected = TEXT.replace("GenPwr\n", 'GenPwr\n"-New"\n')
    assert crlf.with_channels(["azimuth", "-New", "-New"]).text == expected.replace("\n", "\r\n")
    assert file.with_channels(["-New"], keep_nodal=False).text == expected.replace('"TDx"\n', "")


def test_moordyn_s_list_may_end_at_a_ruler():
    file = DeckFile("--- MoorDyn ---\ntitle\n--- OUTPUTS ---\nFairTen1\n------\n", "moor.dat")
    assert file.with_channels(["FairTen2"]).channels == ["FairTen1", "FairTen2"]


def test_random_edits_change_their_values_and_no_other_byte():
    draw = random.Random(7)
    for _ in range(300):
        newline = draw.choice([b"\n", b"\r\n"])
        rows = [
            [
                draw.choice([b"", b"   ", b"\t"]),
                draw.choice(VALUES),
                draw.choice([b" ", b"\t\t", b"  ! "]),
                b"Key%d" % i,
                draw.choice(COMMENTS),
            ]
            for i in range(draw.randint(1, 12))
        ]
        ending = draw.choice([b"", newline])

        def whole(rows=rows, newline=newline, ending=ending):
            return newline.join([b"---", b"5 Key0 - title", *map(b"".join, rows)]) + ending

        file = DeckFile(decode(whole()), "random.dat")
        for _ in range(4):
            row = draw.choice(rows)
            row[1] = draw.choice(VALUES)
            file = file.with_value(draw.choice([str.upper, str])(row[3].decode()), row[1].decode())
            assert encode(file.text) == whole()


def test_every_keyword_of_the_reference_decks_can_be_set(reference):
    paths = [
        path for path in (reference / "openfast").rglob("*") if path.suffix in (".fst", ".IN") or "Dyn" in path.stem
    ]
    count = 0
    for path in (path for path in paths if "Airfoils" not in path.parts):
        data = path.read_bytes()
        file = DeckFile(decode(data), path.name, standard=path.suffix != ".IN")
        assert encode(file.text) == data
        entries = [entry for entry in map(file.entry_at, file.data_lines) if entry and entry.has_comment_mark]
        names = [entry.keyword.lower() for entry in entries]
        for entry in (entry for entry in entries if names.count(entry.keyword.lower()) == 1):
            edited = file.with_value(entry.keyword, "123.5")
            assert edited.numbers(entry.keyword) == [123.5]
            assert sum(a != b for a, b in zip(file.lines, edited.lines, strict=True)) == 1
            count += 1
    assert count > 2000
