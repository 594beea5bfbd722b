import pytest

from windtail.config.site import read_site
from windtail.core.errors import WindtailError
from windtail.io.scatter_tables import read_scatter
from windtail.metocean.climate import climate_of

BINS = [(3, 0.5, 5, 0.1), (3, 0.5, 7, 0.2), (3, 1.5, 7, 0.3), (5, 1.5, 5, 0.4)]


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return sorted(read_scatter(tmp_path / "a.csv"))

    return read


@pytest.mark.parametrize(
    "text",
    [
        "wind,hs,tp,count\n2-4,0-1,5,1\n2 to 4,0\N{EN DASH}1,6 - 8,2\n3,[1;2),7,3\n4-6,1.5,5,4",
        "wind,hs,5,7,Sum\n3,0.5,100,200,300\n3,1.5,0,300,300\n5,1.5,400,,400\nTotal,,500,500,1000",
        "tp;wind;0-1;1-2\n5;3;10,0;0\n7;3;20;30\n5;5;0;40",
        "Site A\nWind speed 2-4 m/s\nHs\\Tp,5,7\n0.5,100,200\n1.5,0,300\nSum,100,500\n\n"
        "Wind speed 4-6 m/s\nHs\\Tp,4-6\n1-2,400",
        "Wind 3\nHs\\Tp,,5,7,9\n0.5,,100,200,\n1.5,,,300,\nWind 5\nHs\\Tp,,5,7,9\n1.5,,400,,",
        "wind,hs,tp,count,0-180,180-360\n3,0.5,5,1,1,0\n3,0.5,7,2,1,1\n3,1.5,7,3,0,3\n5,1.5,5,4,2,2",
        "U = 3;;\nTp (s) / Hs (m);0,5;1,5\n5;0,1;-\n7;0,2;0,3\nU = 5;;\nTp (s) / Hs (m);0,5;1,5\n5;;0,4",
    ],
)
def test_ranges_and_matrices_give_the_same_bins(read, text):
    assert read(text) == [pytest.approx(row) for row in BINS]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Hs\\Tp,5,7\n0.5,100,200", "needs its wind speed on the line above"),
        ("Wind 3 m/s\nHs\\Tz,5,7\n0.5,100,200", "Tz is a mean period"),
        ("Wind 3 m/s\nHs\\Tp,5,7\n0.5,100,200\n>1,5,5", "line 4: '>1' should be a bin's centre"),
        ("Wind 3 m/s\nHs\\Tp,5,7\n0.5,100,200\n1.5,5", "line 4: 1 values under 2 bins"),
        ("Wind 3 m/s\nHs\\Tp,5,7\n0.5,100,200\nWind >4 m/s\nHs\\Tp,5,7\n0.5,1,2", "line 5: each matrix needs"),
        ("Wind 3\nHs\\Tp,5,7\n0.5,0.5,0.5\nWind 5\nHs\\Tp,5,7\n0.5,0.5,0.2", "adds up to 1.7"),
        ("Wind 3\nHs\\Tp,5,7\n0.5,40,60\nWind 5\nHs\\Tp,5,7\n0.5,50,50", "each of its winds adds up to about 100"),
        ("Wind 5\nHs\\Tp,5,7\n0.5,400,600\nWind 25\nHs\\Tp,5,7\n4.5,500,480", "each of its winds adds up to about 990"),
        ("Wind 20\nHs\\Tp,9,11\n4-6,100,200\n>6,,7", "line 4: '>6' should be a bin's centre"),
        ("Wind 3\nTp/Hs,5,7\n0.5,400,600", "impossibly steep"),
        (",,Tz (s),\nwind,hs,5,7\n3,0.5,100,200", "is a mean period"),
        ("wind,hs,tp,count\n3,0-1,5,9\n3,1-7,9,1", "line 3: hs '1-7' has another width"),
        ("wind,hs,5,7,>8\n3,0.5,100,200,1", "tp '>8' is not a number"),
        ("hs,5,7\n0.5,100,200", "needs two of wind_speed, hs and tp"),
    ],
)
def test_what_is_unclear_is_refused(read, text, message):
    with pytest.raises(WindtailError, match=message):
        read(text)


def test_tables_as_they_are_delivered(reference):
    folder = reference / "metocean/layouts"
    long, *others = (sorted(read_scatter(folder / f"scatter_{n}.csv")) for n in ("long", "matrix", "wide", "ranges"))
    assert len(long) == len((folder / "scatter_long.csv").read_text().splitlines()) - 1 and others == [long] * 3
    assert read_scatter(folder / "scatter_iea_heads.csv")[0] == (4, 1.102, 8.515, 0.13619)
    short = climate_of(read_site(folder / "scatter_short.csv"), 90)
    assert short.notices()[0].text.startswith("7.9% of the hours are absent") and short.wind_sf(25) == pytest.approx(0)


def test_a_wide_table_may_have_exponents(tmp_path):
    (tmp_path / "wide.csv").write_text("wind_speed,hs,5.0e+00,7.0E+00\n1.0e+01,1.5,2.5e-01,0E-01\n12,1.5,0,7.5e-01\n")
    assert read_scatter(tmp_path / "wide.csv") == [(10, 1.5, 5, 0.25), (12, 1.5, 7, 0.75)]


@pytest.mark.parametrize(
    ("heading", "height"), [("wind_speed", "hub"), ("Wind speed (10 m)", 10), ("wind [m/s]", "hub")]
)
def test_the_wind_is_at_the_height_that_its_heading_gives(tmp_path, heading, height):
    (tmp_path / "a.csv").write_text(f"{heading},hs,tp,count\n8,1,6,3\n12,2,8,1\n")
    assert read_site(tmp_path / "a.csv").height == height
