import gzip
import importlib.util
import random
from datetime import datetime, timedelta

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from windtail import load_site
from windtail.config.loading.study_file import variants_from
from windtail.core.errors import WindtailError
from windtail.metocean.climate import load_climates
from windtail.metocean.hindcast import fit_site, read_hindcast, write_site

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
        ("time,u10,hs,tp\n2020-01-31,5,1,8\n01/02/2020,5,1,8", "line 3: time '01/02/2020' is not a date"),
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


@pytest.mark.parametrize(
    ("heading", "height"),
    [
        ("1-hour mean wind speed at 90m(m/s)", 90),
        ("WS_10min_100m", 100),
        ("10-min mean wind speed @ 116 m [m s-1]", 116),
        ("ws100_avg", 100),
        ("W150", 150),
        ("wind speed 4.1 m ASL", 4.1),
        ("Wind at 100 ft (m/s)", 30.48),
    ],
)
def test_an_averaging_time_is_no_height(read, heading, height):
    assert read(f"{heading};hs;tp\n10;1;8").height == read(f"{heading};hs;tp\n10;1;8", wind=heading).height == height


@pytest.mark.parametrize("heading", ["WS_10min", "1-hour mean wind speed", "ws2", "Ch12", "ws_10m_100m", "wind_2019_1"])
def test_a_height_that_is_not_clear_is_asked_for(read, heading):
    with pytest.raises(WindtailError, match="height of the wind is not stated"):
        read(f"{heading},hs,tp\n10,1,8", wind=heading)
    assert read(f"{heading},hs,tp\n10,1,8", wind=heading, height=80).height == 80


@pytest.mark.parametrize(("names", "value"), [("uwnd,vwnd,hs,fp", 0.125), ("UGRD,VGRD,hs,fp (rad/s)", np.pi / 4)])
def test_other_components_and_a_peak_frequency(read, names, value):
    record = read(f"{names}\n-3,4,1,{value}\n1,1,2,999\n1,1,2,0", height=10)
    assert (record.wind.tolist(), record.tp.tolist()) == ([5], approx([8]))


def test_only_the_first_rows_may_lack_a_column_and_only_the_last(read):
    header, whole = "WSPD   WVHT   DPD   VIS  TIDE\n", " 4.6   0.66  10.0  99.0  99.0\n"
    assert read(header + " 4.1   0.67  3.85  99.0\n" * 3 + whole, height=5).tp.tolist() == [3.85] * 3 + [10]
    for rows in " 4.1         3.85  99.0  99.0\n" * 3, "4.1 3.85 99.0 99.0\n" * 3, whole + " 4.1   0.67  3.85  9":
        with pytest.raises(WindtailError, match="4 values under 5 column names"):
            read(header + rows, height=5)


@pytest.mark.parametrize(
    ("names", "values", "options", "height", "speed"),
    [
        ("U_100m,V_100m,W_100m", "6,8,-0.2", {}, 100, 10),
        ("WS10,Speed_20m", "10,0.4", {}, 10, 10),
        ("ws_10m,ws_100m_3s", "10,19", {}, 10, 10),
        ("ws_100m,ws_100m_avg", "10,11", {}, 100, 10),
        ("ws_10,ws_102.5", "8,10", {}, 102.5, 10),
        ("WS4", "10", {"height": 4}, 4, 10),
        ("u4,v4", "6,8", {"wind": "u4", "height": 4}, 4, 10),
        ("uwnd,vwnd,u,v", "6,8,0.3,0.4", {"wind": "uwnd", "height": 10}, 10, 10),
        ("WS_100m_kt_avg", "20", {}, 100, 10.2889),
        ("Wind speed (knots) at 10 m", "20", {}, 10, 10.2889),
    ],
)
def test_the_mean_wind_is_told_from_its_neighbours(read, names, values, options, height, speed):
    record = read(f"{names},hs,tp\n{values},1,8", **options)
    assert (record.height, record.wind[0]) == approx((height, speed), abs=1e-4)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("uwnd,vwnd,u,v,hs,tp\n6,8,0.3,0.4,1,8", {"height": 10}, "choose with --wind"),
        (",Wind sea,,Total swell,\nW10,HS,TP,HS,TP\n20,5,9,1,14", {}, "could each be hs"),
        ("ws10,hs,tp\n10,1,14", {"tp_rule": (4.5, 0.5, 0.15)}, "has periods of its own in tp"),
        ("WS100_10m_avg,hs,tp\n10,1,8", {}, "height of the wind is not stated"),
    ],
)
def test_two_readings_are_never_chosen_between(read, text, options, message):
    with pytest.raises(WindtailError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    "text",
    [
        "                     SWELL       TOTAL SEA\n"
        "YEAR  M  D  H  W10   HS   TP     HS   TP\n"
        "1958  1  2  3  4.9  1.5  9.2    1.9  7.1",
        ",,,,,Swell,,Total sea,\nYEAR,M,D,H,W10,HS,TP,HS,TP\n1958,1,2,3,4.9,1.5,9.2,1.9,7.1",
    ],
)
def test_of_several_seas_the_total_is_read(read, text):
    record = read(text)
    assert (record.hs[0], record.tp[0], record.time.tolist()) == (1.9, 7.1, [datetime(1958, 1, 2, 3)])
    assert read(text, hs="swell hs").hs[0] == 1.5
    with pytest.raises(WindtailError, match="could each be hs"):
        read(text.replace("TOTAL", "OTHER").replace("Total", "Other"))


def test_files_of_other_variables_are_joined_by_time(tmp_path):
    files = {
        "wind.csv": "time,u10\n2020-01-01-00,5\n2020-01-01-01,6\n2020-01-01-02,7",
        "hs.csv": "time,swh,mwp\n2020-01-01 02:00,2,5\n2020-01-01 01:00,1,5",
        "tp.csv": "time,pp1d\n2020-01-01 01:00,8\n2020-01-01 02:00,9\n2020-01-01 03:00,9",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    record = read_hindcast([tmp_path / name for name in files])
    assert (record.wind.tolist(), record.hs.tolist(), record.tp.tolist()) == ([6, 7], [1, 2], [8, 9])
    assert record.missing == {"u10": 1, "swh": 2, "pp1d": 1}
    with pytest.raises(WindtailError, match="no column of wave height"):
        read_hindcast([tmp_path / "wind.csv", tmp_path / "tp.csv"])
    with pytest.raises(WindtailError, match="each needs dates"):
        read_hindcast([tmp_path / name for name in files], step=1)


def test_files_as_they_are_delivered(reference):
    folder, tidy = reference / "metocean/layouts", read_hindcast(reference / "metocean/long/nora10.csv.gz")
    coast = read_hindcast(folder / "coastDat2_oneyear.csv", tp="Zero-up-crossing period", tp_factor=1.29)
    assert (coast.height, coast.step_hours, len(coast.wind), coast.wind[1]) == (90, 1, 8760, 16.548)
    buoy = read_hindcast(sorted(folder.glob("ndbc44014_*.txt")), height=5)
    first_of_2000 = np.searchsorted(buoy.time, np.datetime64("2000"))
    assert (buoy.wind[first_of_2000], buoy.hs[first_of_2000], buoy.tp[first_of_2000]) == (4.1, 0.67, 3.85)
    delivered = reference / "metocean/long/nora10_as_delivered.txt.gz"
    pairs = [(read_hindcast(path, height=10), tidy) for path in (delivered, folder / "components.csv")]
    if importlib.util.find_spec("netCDF4"):
        pairs.append((read_hindcast(sorted(folder.glob("era5_*.nc"))), read_hindcast(delivered)))
    for record, same in pairs:
        rows = len(record.wind)
        assert rows >= 200 and (record.height, record.time.tolist()) == (same.height, same.time[:rows].tolist())
        for name in "wind", "hs", "tp":
            assert np.abs(getattr(record, name) - getattr(same, name)[:rows]).max() < 0.03


def test_a_record_without_periods_takes_the_rule_that_is_stated(reference):
    path = reference / "metocean/layouts/benchmark_D.txt"
    with pytest.raises(WindtailError, match="--tp-rule"):
        read_hindcast(path, height=10)
    site = fit_site(read_hindcast(path, height=10, tp_rule=(4.5, 0.5, 0.15)))
    stated = stats.lognorm(np.sqrt(np.log1p(0.15**2)), scale=9 / np.hypot(1, 0.15))
    within_limits = stated.expect(lb=np.sqrt(2 * np.pi * 4 * 15 / 9.81), ub=25, conditional=True)
    assert load_site(site, 10).tp_distribution(10, 4).mean == approx(within_limits, rel=1e-4)
    assert "4.5 Hs^0.5" in site.note


@pytest.mark.parametrize("spell", [str.upper, str.lower, str.title])
def test_a_buoy_s_month_and_minute_may_be_spelt_alike(read, spell):
    header = spell("#YY MM DD hh mm WSPD WVHT DPD\n") + "#yr mo dy hr mn m/s m sec\n"
    assert read(header + "2020 03 01 05 50 4 1.5 8", height=4).time.tolist() == [datetime(2020, 3, 1, 5, 50)]


@pytest.mark.parametrize("delimiter", [",", ", ", ";", "\t"])
def test_long_headings_are_not_split_at_their_spaces(read, delimiter):
    rows = "\n2001-01-01 00:00:00,8,2,9\n2001-01-01 01:00:00,8,2,9"
    usual = (
        "datetime (ISO 8601) [UTC],Wind Speed at 10m (WS_{10}) [m/s],Sign. Wave Height (H_{m0}) [m],"
        "Peak Wave Period (T_{p}) [s]"
    )
    other = "the date and time,the wind at the mast [m/s],the model Hs of all waves [m],the model Tp of all waves [s]"
    named = dict(zip(("time", "wind", "hs", "tp"), other.split(","), strict=True), height=10)
    for headings, options in (usual, {}), (other, named):
        record = read((headings + rows).replace(",", delimiter), **options)
        assert (record.wind[1], record.height, record.hs[1], record.tp[1]) == (8, 10, 2, 9)
        assert record.time[1] == np.datetime64("2001-01-01T01")
    with pytest.raises(WindtailError, match="among the date and time, the wind at the mast"):
        read((other + rows).replace(",", delimiter))


@pytest.mark.parametrize(
    ("sea", "message"),
    [
        ("wave_height (m),wave_period (s)", r"sea.csv has no column of peak period.*wave_period.*--tp.*--tp-factor"),
        ("swh,mwp", "sea.csv: mwp is a mean period"),
        ("height,tp", "sea.csv has no column of wave height"),
        ("height,period", "sea.csv has no column of wave height"),
    ],
)
def test_a_missing_variable_is_blamed_on_its_own_file(tmp_path, sea, message):
    files = [tmp_path / "wind.csv", tmp_path / "sea.csv"]
    files[0].write_text("time,u10\n2020-01-01 00:00,5")
    files[1].write_text(f"time,{sea}\n2020-01-01 00:00,2,6")
    for order in files, files[::-1]:
        with pytest.raises(WindtailError, match=message):
            read_hindcast(order)


def hourly(*stretches):
    """A record of (hours, 'wind,hs,tp'), with its rows in no order."""
    rows = [row for hours, row in stretches for _ in range(hours)]
    lines = [f"{datetime(2020, 1, 1) + timedelta(hours=hour)},{row}" for hour, row in enumerate(rows)]
    return "\n".join(["time,u10,hs,tp", *random.Random(1).sample(lines, len(lines))])


@pytest.mark.parametrize(
    ("around", "hours", "zeros", "missing"),
    [
        ("10,2,8", 1, "0,0,0", [1, 1, 1]),
        ("1,0.2,4", 100, "0,0,0", [100, 100, 100]),
        ("10,2,8", 5, "0,2,8", [5, 0, 0]),
        ("1,2,8", 100, "0,2,8", [100, 0, 0]),
        ("10,2,8", 5, "10,0,0", [0, 5, 5]),
        ("0.4,0.1,3", 5, "0,0,0", [0, 0, 0]),
        ("1,2,12", 9, "0,2,12", [0, 0, 0]),
    ],
)
def test_zeros_are_a_gap_if_they_are_sudden_or_last_for_days(read, around, hours, zeros, missing):
    text = hourly((9, around), (hours, zeros), (9, around))
    record = read(text)
    assert (list(record.missing.values()), len(record.wind)) == (missing, 18 + hours - max(missing))
    assert ("hindcast-zeros" in [notice.code for notice in record.notices]) == any(missing)
    assert read(text, land=True).missing["u10"] == missing[0] or hours == 1
    assert len(read(text, keep_zeros=True).wind) == 18 + hours


def test_a_sea_that_is_still_for_days_may_be_frozen_or_missing(read):
    text = hourly((9, "10,2,8"), (100, "10,0,0"), (9, "10,2,8"))
    with pytest.raises(WindtailError, match=r"Hs is 0 for days on end, in 100 rows.*--missing 0.*--keep-zeros"):
        read(text)
    assert (len(read(text, missing=[0]).hs), len(read(text, keep_zeros=True).hs)) == (18, 118)
    assert read("u10,v10,hs,tp\n0,4,1,8\n0,0,1,8", missing=[0]).wind.tolist() == [4]


def test_directions_are_named_as_unused(read):
    record = read("YY,MM,DD,W100,D100,WDIR,Mean wave direction,HS,TP,DPD2\n2020,1,2,8,10,20,30,2,8,8")
    assert [notice.text.split(" are not")[0] for notice in record.notices] == [
        "The directions in D100, WDIR, Mean wave direction"
    ]


def test_the_wind_is_that_nearest_to_the_hub(read, tmp_path):
    speeds = np.random.default_rng(1).weibull(2, 500) * 9
    text = "W10,W100,W150\n" + "".join(f"{0.8 * u:.2f},{u:.2f},{1.02 * u:.2f}\n" for u in speeds)
    at_hub = read(text, land=True, hub_height=140)
    assert (at_hub.height, at_hub.wind.mean(), at_hub.other_heights) == (150, approx(1.02 * speeds.mean(), 1e-3), ())

    def climates(hub_height):
        turbine = {"hub_height": hub_height, "cut_in": 3, "rated": 11, "cut_out": 25}
        keys = {"name": "a", "site": "site.yaml", "turbine": turbine, "responses": {"a": {"channel": "a"}}}
        return load_climates(variants_from(keys | {"methods": {"flta": {}}}, tmp_path)["base"])

    write_site(fit_site(read(text, land=True)), tmp_path / "site.yaml")
    assert climates(119)[0].site.height == 100
    with pytest.raises(WindtailError, match=r"has wind at 150 m.*--hub-height 150"):
        climates(150)
