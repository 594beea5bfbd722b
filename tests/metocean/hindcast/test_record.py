import gzip
import random
from datetime import datetime, timedelta

import numpy as np
import pytest
from pytest import approx

from windtail.core.errors import WindtailError
from windtail.metocean.hindcast import read_hindcast

SPELLINGS = (
    "%Y-%m-%d %H:%M:%S|%Y-%m-%dT%H:%MZ|%Y/%m/%d %H:%M|%d.%m.%Y %H:%M|%d/%m/%Y %H:%M|%m/%d/%Y %I:%M %p|%d-%m-%y %H:%M|"
    "%d %b %Y %H:%M|%B %d, %Y %H:%M|%d-%b-%Y %H:%M|%Y%m%d%H|%Y%m%d%H%M"
)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return read_hindcast(tmp_path / "a.csv", **options)

    return read


@pytest.mark.parametrize("spelling", SPELLINGS.split("|"))
def test_any_spelling_and_order_of_dates_gives_the_same_record(read, spelling):
    draw = random.Random(spelling)
    for _ in range(4):
        start, step = datetime(2001, 1, 1) + timedelta(days=draw.randrange(4000)), draw.choice([1, 3])
        rows = [(start + timedelta(hours=step * n), draw.randint(1, 300) / 10) for n in range(60)]
        lines = [
            f"{time.strftime(spelling)};{wind};1.5;8".replace(f";{wind};1.5", f";{wind};1.5".replace(".", ","))
            for time, wind in rows
        ]
        record = read("\n".join(["Time;WS10;Hs;Tp", *draw.sample(lines, len(lines))]))
        assert list(zip(record.time.tolist(), record.wind, strict=True)) == rows
        assert (record.step_hours, record.height, record.years) == (step, 10, approx(60 * step / 8766))


@pytest.mark.parametrize(
    "text",
    [
        "date,time,u10\n2020-01-31,23:00,5\n2020-02-01,00:00,6",
        "date,hour,u10\n31.01.2020,23,5\n01.02.2020,0,6",
        "year,month,day,hour,u10\n2020,1,31,23,5\n2020,2,1,0,6",
        "time,u10\n43861.958333,5\n43862,6",
        "time,u10\n1580511600,5\n1580515200,6",
        "time,u10\n2020-02-01T00:00+01:00,5\n2020-02-01T02:00+02:00,6",
    ],
)
def test_dates_in_parts_and_as_numbers(read, text):
    assert read(text, land=True).time.tolist() == [datetime(2020, 1, 31, 23), datetime(2020, 2, 1)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wind_speed,hs,tp\n5,1,8", "--height"),
        ("u10,hs,tz\n5,1,8", "tz is a mean period"),
        ("u10,hs,tp\n5,1,8\n-3.2,1,8", "line 3: u10 '-3.2' is not a possible"),
        ("u10,ws10,hs,tp\n5,5,1,8", "choose with --wind"),
        ("time,u10,hs,tp\n01/02/2020 00:00,5,1,8\n01/02/2020 01:00,5,1,8", "day or the month first"),
        ("time,u10,hs,tp\n2020-01-01,5,1,8\n2020-01-01,6,1,8\n2020-01-01,7,1,8", "different values"),
        ("time,u10,hs,tp\n2020-01-01,5,1,8\nMean,5,1,8", "line 3: time 'Mean' is not a date"),
        ("time,u10,hs,tp\n0,5,1,8\n1,5,1,8", "--step"),
    ],
)
def test_what_is_unclear_is_refused(read, text, message):
    with pytest.raises(WindtailError, match=message):
        read(text)


def test_a_mean_period_needs_a_factor_even_when_it_is_named(read):
    with pytest.raises(WindtailError, match="mean period"):
        read("u10,hs,tz\n5,1,8", tp="tz")
    assert read("u10,hs,tz\n5,1,8", tp="tz", tp_factor=1.25).tp.tolist() == [10]


def test_missing_values_are_counted_by_column(read):
    record = read("u10,hs,tp\n9.9,9,9.99\n99.0,1,8\n5,-999,MM\n5,,0\n6,0,0\n7,2,77", missing=[77])
    assert record.missing == {"u10": 1, "hs": 2, "tp": 3}
    assert record.wind.tolist() == [9.9, 6]
    assert read("u10,hs,tp\n" + "5,1,8\n5,9.99,8\n" * 5).missing["hs"] == 5


@pytest.mark.parametrize(
    ("heading", "height", "speed"),
    [
        ("Wind speed at 80 m (m/s)", 80, 10),
        ("WS_100m [km/h]", 100, 10 / 3.6),
        ("Wind (10 m)", 10, 10),
        ("si10", 10, 10),
    ],
)
def test_the_height_is_read_from_the_heading(read, heading, height, speed):
    record = read(f"{heading},hs,tp\n10,1,8")
    assert (record.height, record.wind[0]) == approx((height, speed))


def test_components_of_wind_are_combined(read):
    assert read("u100,v100,swh,pp1d\n-3,4,1,8").wind.tolist() == [5]


def test_a_buoys_rows_are_averaged_over_hours_and_files_are_joined(tmp_path):
    header = "#YY MM DD hh mm WSPD WVHT DPD\n#yr mo dy hr mn m/s m sec\n"
    files = [tmp_path / "late.txt.gz", tmp_path / "early.txt.gz"]
    for file, hour in zip(files, (1, 0), strict=True):
        rows = f"2020 01 01 0{hour} 00 {4 + hour} 99.00 99.00\n2020 01 01 0{hour} 30 {6 + hour} 1.5 8\n"
        file.write_bytes(gzip.compress((header + rows).encode()))
    record = read_hindcast([*files, files[0]], height=4)
    assert (record.wind.tolist(), record.hs.tolist(), record.step_hours) == ([5, 6], [1.5, 1.5], 1)


def test_netcdf(tmp_path):
    xarray = pytest.importorskip("xarray")
    pytest.importorskip("netCDF4")
    times = np.datetime64("2020-01-01", "ns") + np.arange(3) * np.timedelta64(3, "h")
    variables = {
        "wind_speed": (("time", "height"), [[5.0, 7], [6, 8], [7, 9]], {"units": "m s**-1"}),
        "h": ("time", [100, np.nan, 300], {"units": "cm", "standard_name": "sea_surface_wave_significant_height"}),
        "tp": ("time", [8.0, 9, 10], {"units": "seconds"}),
    }
    dataset = xarray.Dataset(variables, {"time": times, "height": [10, 100]})
    dataset.expand_dims(x=[1.5]).to_netcdf(tmp_path / "a.nc", encoding={"h": {"_FillValue": -5.0}})
    record = read_hindcast(tmp_path / "a.nc")
    assert (record.height, record.wind.tolist(), record.hs.tolist(), record.tp.tolist()) == (
        100,
        [7, 9],
        [1, 3],
        [8, 10],
    )
    dataset.expand_dims(x=[1.5, 2]).to_netcdf(tmp_path / "b.nc")
    with pytest.raises(WindtailError, match="several points, along x"):
        read_hindcast(tmp_path / "b.nc")


def test_real_files(reference):
    folder = reference / "metocean"
    nora = read_hindcast(next(folder.glob("NORA3*.csv")), height=10)
    figures = (len(nora.wind), nora.wind.mean(), nora.wind.max(), nora.hs.mean(), nora.hs.max())
    assert figures == approx((8784, 7.63, 26.28, 1.16, 4.67), abs=0.005)
    assert "shear exponent of 0.099" in nora.notices[0].text
    historical = read_hindcast(folder / "46097h201908qc.txt", height=4)
    assert (len(historical.wind), historical.missing["WVHT"]) == (744, 4464 - 744)
    newest_first = read_hindcast(folder / "46097_realtime_first1000.txt", height=4)
    assert newest_first.time[-1] == np.datetime64("2019-04-02T13:00") > newest_first.time[0]
    with pytest.raises(WindtailError, match="no column of wave height"):
        read_hindcast(folder / "46002c2016_first200.txt", height=4)
