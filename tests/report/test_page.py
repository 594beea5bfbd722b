import copy
import math
from dataclasses import replace

import pytest

from tests.support.in_memory import estimate_of
from tests.support.report_page import HOSTILE, Page
from tests.support.synthetic_results import ALL_METHODS, SyntheticRuns, synthetic_results, with_responses
from windtail.core.conditions import Condition
from windtail.core.notices import Notice
from windtail.methods.base import MethodResult
from windtail.methods.registry import METHODS
from windtail.report import page as page_module
from windtail.report.cells import four_digits, name_of
from windtail.report.terminal import summary_text
from windtail.report.write import design_loads, extremes

RATED = Condition.of(11.4, 2.5, 8, "operating")
LAND = {"name": "land", "height": "hub", "wind": {"shape": 2, "scale": 10}}


def with_estimates(results, **by_method):
    analyses = [
        replace(results.analyses[0], method=method, result=MethodResult([estimate_of("tower", *interval, RATED)]))
        for method, interval in by_method.items()
    ]
    return replace(results, analyses=analyses)


def test_the_summary_answers_the_five_questions(one_method, tmp_path):
    results = with_estimates(one_method, ecm=(150, 140, 160), flta=(200, 190, 230))
    results = replace(results, runs=12345, core_hours=678.0)
    results.notices[:] = [Notice("odd-sea", "warning", "The sea is odd.", "Look at `site`.")]
    page = Page(results, tmp_path)
    for answer in (
        "200.0 kN",
        "190.0 to 230.0 -5.0 % to +15.0 %",
        "11.4 m/s, Hs 2.5 m, Tp 8 s, operating",
        "12,345 runs",
        "678 core-hours",
        "1 warning",
        "-25.0 %",
    ):
        assert answer in page.summary
    assert "The sea is odd. Next: Look at site." in page.text
    assert ["tower (kN)", "FLTA", "50", "200.0", "1.35", "270.0"] in [row[:6] for row in page.rows]
    assert "not for design" not in page.text.lower()


def test_a_solver_that_is_not_for_design_says_so_first(one_method, tmp_path):
    results = with_estimates(one_method, flta=(2, 1, 3))
    results.notices[:] = [Notice("not-for-design", "warning", "These loads are for screening.")]
    assert "Not for design" in Page(results, tmp_path).summary


def test_every_estimate_is_on_the_page(every_method, full_page):
    table = extremes(every_method)
    assert len(table) == 2 * len(ALL_METHODS)
    for estimate in table.itertuples():
        row = [
            name_of(estimate.method),
            f"{estimate.return_period:g}",
            four_digits(estimate.value),
            f"{four_digits(estimate.low)} to {four_digits(estimate.high)}",
        ]
        assert row in [cells[:4] for cells in full_page.rows]


def test_every_kind_of_figure_is_in_the_page_and_in_a_file(full_page):
    kinds = """methods return-period wind share-wind-speed share-hs share-tp contours-wind-speed contours-tp
        fractile scan bins seeds convergence gumbel tail shape populations isoquants-operating isoquants-above-cut-out
        coincidence superposition acer acer-tail spectra"""
    assert {f"tower.{kind}.svg" for kind in kinds.split()} <= set(full_page.files)
    assert sorted(full_page.files) == sorted(path.name for path in (full_page.folder / "figures").iterdir())
    assert all(image["src"].startswith("data:") and "tower" in image["alt"] for image in full_page.images)
    assert {"tower (MN-m)", "Hub wind speed (m/s)", "cut-out"} <= set(full_page.texts_of("tower.wind.svg"))


def test_the_tables_and_assumptions_are_there_with_nothing_folded_away(full_page):
    for words in (
        "Exact fractile",
        "84th percentile",
        "waves only",
        "ACER and Gumbel, conditional on the load case",
        "Power in the load cases",
        "Extremal index",
        "Concurrent loads",
        "Lifetime damage-equivalent loads",
        "Excluded probability",
        "Wave model",
        "Hours are independent",
        "Wind and waves are aligned",
        "no faults",
        "tens of percent",
    ):
        assert words in full_page.text
    assert not full_page.tags & {"details", "script"}


def test_a_conditional_value_is_labelled_and_not_held_against_flta(one_method, tmp_path):
    page = Page(with_estimates(one_method, flta=(200, 190, 230), acer=(300, 290, 310)), tmp_path / "both")
    assert "ACER (conditional)" in page.text
    assert "+50.0 %" not in page.text
    alone = Page(with_estimates(one_method, cases=(300, 290, 310)), tmp_path / "alone")
    assert "It is not a long-term load" in alone.summary


def test_a_warning_that_repeats_is_read_once_at_the_top_and_in_full_at_its_response(one_method, tmp_path):
    names = ["first", "second", "third"]
    results = with_responses(with_estimates(one_method, flta=(2, 1, 3), ecm=(2, 1, 3)), names)
    for analysis in results.analyses:
        analysis.result.notices = [
            Notice("off", "warning", f"{analysis.method} is off by {7 + index}%.", "Add seeds.", name)
            for index, name in enumerate(names)
        ]
    results.notices[:] = [Notice("other", "warning", "Another matter.")]
    page = Page(results, tmp_path)
    top, _, rest = page.text.partition("Design loads")
    assert "2 warnings" in page.summary
    assert top.count("is off by") == top.count("Add seeds.") == 1
    assert "second, third, first · FLTA, ECM" in top
    assert all(f"{method} is off by {size}%." in rest for method in ("flta", "ecm") for size in (7, 8, 9))


def test_notices_are_grouped_and_marked_by_their_code_and_not_by_their_wording(one_method, tmp_path):
    results = with_estimates(one_method, flta=(2, 1, 3))
    results.notices[:] = [
        Notice("first", "warning", "Not for design."),
        Notice("second", "warning", "Not for design."),
        Notice("first", "warning", "Quite other words."),
        Notice("third", "note", "A fact."),
    ]
    page = Page(results, tmp_path)
    assert page.notice_codes == ["first", "second", "third"]
    assert "Quite other words." in page.text and "Not for design" not in page.summary


def test_the_page_the_terminal_and_the_design_loads_have_one_reference_method(one_method, tmp_path):
    results = with_estimates(one_method, ecm=(150, 140, 160), mecm=(100, 90, 110), flta=(200, 190, 230))
    results = with_responses(results, ["all", "without flta"])
    del results.analyses[2].result.loads[1]
    assert list(design_loads(results)["method"]) == ["flta", "mecm"]
    page, terminal = Page(results, tmp_path), summary_text(results)
    assert "200.0 kN FLTA" in page.summary and "100.0 kN MECM" in page.summary
    assert "to flta or mecm" in terminal
    for difference in "-25.0 %", "-50.0 %", "+50.0 %":
        assert difference in page.text and difference in terminal


@pytest.mark.parametrize("conditional", [False, True])
def test_a_new_method_is_reported_from_its_class_and_its_tables(every_method, conditional, tmp_path, monkeypatch):
    declared = {"key": "new", "label": "Novel", "description": "It is new.", "rank": 1, "colour": "#123456"}
    monkeypatch.setitem(METHODS, "new", type("New", (METHODS["ecm"],), declared | {"conditional": conditional}))
    by_method = {analysis.method: analysis for analysis in every_method.analyses}
    new = replace(by_method["ecm"], method="new", is_for_design=True)
    results = replace(every_method, analyses=[by_method["flta"], new])
    page = Page(results, tmp_path)
    name = "Novel (conditional)" if conditional else "Novel"
    assert f"{name} newIt is new." in page.text
    assert name in page.texts_of("tower.fractile.svg")
    assert "#123456" in (tmp_path / "figures/tower.fractile.svg").read_text()
    assert set(design_loads(results)["method"]) == {"flta" if conditional else "new"}
    assert ("new*" in summary_text(results)) == conditional


def test_names_stay_text(hostile_page):
    assert "script" not in hostile_page.tags
    assert len(hostile_page.images) == len(set(hostile_page.files)) == len(HOSTILE)
    assert {path.name for path in hostile_page.folder.iterdir()} == {"report.html", "figures"}
    for name, file in zip(HOSTILE, hostile_page.files, strict=True):
        assert name in hostile_page.summary
        assert len(file) < 60
        if name.isprintable() and len(name) < 35 and "$" not in name:
            assert f"{name} (MN-m)" in hostile_page.texts_of(file)
    assert any(
        text.startswith(r"$\frac{a$") and "1.23456" in text for text in hostile_page.texts_of(hostile_page.files[1])
    )


def test_variants_and_sites_are_compared(compared, tmp_path):
    page = Page(compared, tmp_path)
    for site, result in compared.comparisons.items():
        (row,) = result.tables["long_term_ratios"].itertuples()
        assert row.ratio > 1.2
        (cells,) = [cells for cells in page.rows if cells[1:3] == [HOSTILE[0], "FLTA"] and f"{row.ratio:.3f}" in cells]
        assert cells[-1].startswith("moves from") == row.moved
        assert f"At each other's design conditions at {site}" in page.text
    values = extremes(compared).query("variant == 'calm'").set_index("site")["value"]
    assert ["tower (MN-m)", "calm", *map(four_digits, values), values.idxmax()] in page.rows
    assert "tower.places.svg" in page.files
    assert sum(".ratio-" in file for file in page.files) == 2
    assert "script" not in page.tags


def test_a_page_at_its_size_limit_keeps_every_estimate_and_each_first_figure(compared, tmp_path, monkeypatch):
    monkeypatch.setattr(page_module, "LARGEST_PAGE", 60_000)
    page = Page(compared, tmp_path)
    assert page.path.stat().st_size <= 60_000
    assert sum("return-period" in file for file in page.files) == len(compared.groups())
    assert len(list((tmp_path / "figures").iterdir())) > 2 * len(page.files)
    assert "Only in the folder figures" in page.text and "only in the folder tables" in page.text
    assert all(four_digits(value) in page.summary for value in extremes(compared)["value"])


def test_thirty_responses_would_fit_in_the_page(full_page):
    assert 30 * full_page.path.stat().st_size < page_module.LARGEST_PAGE < 10_000_000


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("blank", [math.nan, math.inf])
def test_numbers_that_cannot_be_had_leave_the_rest(every_method, blank, tmp_path):
    results = copy.deepcopy(every_method)
    for result in (analysis.result for analysis in results.analyses):
        result.loads = [replace(estimate, low=-blank, high=blank) for estimate in result.estimates]
        for table in result.tables.values():
            for column in {"low", "high", "mean", "observed", "fitted", "density", "largest"} & set(table):
                table[column] = blank
            for column in {"value", "level", "rate", "median"} & set(table):
                table.loc[table.index[::2], column] = math.nan
    page = Page(results, tmp_path)
    assert ("none" if math.isnan(blank) else "-∞ to ∞") in page.summary
    assert not {"nan", "inf", "-inf"} & set(page.text.split())
    assert "tower.methods.svg" in page.files
    assert not any("nan" in image["src"] for image in page.images)


def test_tables_of_a_single_row_are_drawn(every_method, tmp_path):
    results = copy.deepcopy(every_method)
    for result in (analysis.result for analysis in results.analyses):
        for name, table in result.tables.items():
            result.tables[name] = (table.query("return_period == 50") if "return_period" in table else table).head(1)
    assert {"tower.share-wind-speed.svg", "tower.acer.svg", "tower.seeds.svg"} <= set(Page(results, tmp_path).files)


def test_a_grid_of_one_sea_and_one_seed(tmp_path):
    page = Page(
        synthetic_results({"flta": {"wind_speed": [8, 32, 4], "hs": [2, 2, 40], "tp": [8, 8, 40], "seeds": 1}}),
        tmp_path,
    )
    assert {"tower.share-hs.svg", "tower.share-tp.svg"} <= set(page.files)


def test_a_minimum_on_land(tmp_path):
    methods = {key: ALL_METHODS[key] for key in ("ecm", "mecm", "subpopulations")} | {"flta": {"seeds": 4}}
    results = synthetic_results(methods, {"low": {"channel": "load", "extreme": "min"}}, site=LAND, fit="gumbel")
    page, value = Page(results, tmp_path), results.analyses[0].result.estimates[0].value
    assert value < 0
    assert f"{four_digits(value)} MN-m" in page.summary
    assert "Hs" not in page.summary.partition("Governing condition")[2]
    assert "low.share-wind-speed.svg" in page.files
    assert not [file for file in page.files if "share-hs" in file or "contours" in file or "isoquants" in file]


def test_single_runs_of_load_cases_have_no_estimate(tmp_path):
    results = synthetic_results({"cases": {"seeds": 1}})
    page = Page(results, tmp_path)
    assert "no estimate" in page.summary
    largest = results.analyses[0].result.tables["cases"]["largest"]
    assert [row[-1] for row in page.rows if len(row) == 3 and row[1] == "1"] == list(map(four_digits, largest))


class MaximaAlone(SyntheticRuns):
    def series(self, condition, replicate):
        return None

    def sample(self, response):
        sample = super().sample(response)
        return replace(sample, unit="", **{key: getattr(sample, key) * math.nan for key in ("blocks", "mean", "std")})


def test_imported_maxima_without_a_unit(tmp_path):
    page = Page(synthetic_results({"flta": ALL_METHODS["flta"]}, runs=MaximaAlone), tmp_path)
    texts = page.texts_of("tower.wind.svg")
    assert "tower" in texts and "mean" not in texts
    assert "operating, maxima alone" in page.text
    assert "Concurrent loads" not in page.text
