import pickle
import random

import pytest
import yaml

from windtail.config.loading.study_file import load_variants, study_from
from windtail.core.errors import WindtailError
from windtail.metocean.climate import load_climates

STUDY = """\
site: site14
turbine: {hub_height: 90, cut_in: 3, rated: 11.4, cut_out: 25}
solver: {kind: command, run: [solver], output: out.csv}
responses:
  Blade: {channel: RootMyb1, extreme: max}
methods:
  flta: {hs: [1, 20, 1], min_probability: 1e-9}
  ecm:
"""


def load_study(path):
    return next(iter(load_variants(path).values()))


@pytest.fixture
def saved(tmp_path):
    def save(text, name="north sea.yaml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def test_a_study_takes_the_name_of_its_file(saved):
    variants = load_variants(saved(STUDY))
    assert list(variants) == ["base"]
    assert (variants["base"].name, variants["base"].methods.chosen) == ("north sea", ["flta", "ecm"])


def test_letter_case_matters_only_in_names(saved):
    shouted = STUDY.replace("hub_height", "Hub_Height").replace("max", "MAX").replace("flta", "FLTA")
    study = load_study(saved(shouted.replace("site14", "Site14").replace("command", "Command")))
    assert study == load_study(saved(STUDY))
    assert list(study.responses) == ["Blade"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("hub_height", "hub_hieght", "turbine.hub_hieght: unknown key; did you mean 'hub_height'"),
        ("hub_height: 90", "hub_height: -90", "turbine.hub_height: should be greater than 0, not -90"),
        ("hub_height: 90, ", "", "turbine.hub_height: is required"),
        ("hub_height: 90", "hub_height: 90, HUB_HEIGHT: 80", "turbine.HUB_HEIGHT: repeats"),
        ("extreme: max", "extreme: top", "responses.Blade.extreme: should be 'max', 'min', 'abs' or 'both', not 'top'"),
        ("output:", "outptu:", "solver.outptu: unknown key; did you mean 'output'"),
        ("kind: command", "kind: hawc", "solver: kind should be one of"),
        ("out.csv", "out.csv, inputs: [gone.py]", "gone.py does not exist"),
        ("[1, 20, 1]", "[1, 20, 0]", "methods.flta.hs[2]: should be greater than 0"),
        ("ecm:", "ecm:\n    fractile: 0,9", "write decimals with a point"),
        ("ecm:", "ecm:\nduration: 600", "did you mean simulation.duration"),
        ("site14", "site41", "site: 'site41' is neither a preset (dogger_bank, site14, site15) nor a file"),
        ("site14", "[site14, site14]", "two sites are called 'site14'"),
        ("site14", "{height: 10, wind: {shape: 2}}", "site.wind.scale: is required"),
    ],
)
def test_a_fault_is_one_line_that_names_the_key(saved, old, new, message):
    with pytest.raises(WindtailError) as error:
        load_study(saved(STUDY.replace(old, new)))
    assert message in str(error.value)
    assert "\n" not in str(error.value)


def test_a_study_holds_the_content_of_its_site_files(saved):
    files = [saved("height: 10\nwind: {shape: 2, scale: 9}", "hill.yaml"), saved("wind;count\n5;3\n15;1", "mast.csv")]
    frozen = pickle.dumps(load_study(saved(STUDY.replace("site14", "[hill.yaml, mast.csv, dogger_bank]"))))
    for file in files:
        file.unlink()
    hill, mast, bank = load_climates(pickle.loads(frozen))
    assert (hill.name, hill.to_hub, hill.has_waves) == ("hill", 9**0.14, False)
    assert (mast.name, mast.has_tail, mast.wind_cdf(10)) == ("mast", False, 0.75)
    assert (bank.to_hub, bank.water_depth) == (1, 30)


def test_a_site_whose_curve_turns_negative_is_refused(saved):
    distributions = "hs: {shape: {power: [2, -0.1, 1]}, scale: 2}\ntp: {mean: 8, variation: 0.2}"
    saved(f"height: 10\nwind: {{shape: 2, scale: 9}}\n{distributions}", "own.yaml")
    with pytest.raises(WindtailError, match=r"own\.yaml: hs\.shape: should be above 0, but is -.* at wind 2"):
        load_study(saved(STUDY.replace("site14", "own.yaml")))


def test_variants_are_merged_over_the_study(saved):
    changes = """variants:
      2020:
      tall: {Turbine: {hub_height: 120}, methods: {ecm: null}, site: site15}
      quick: {solver: {kind: builtin}}
    """
    first, tall, quick = (variants := load_variants(saved(STUDY + changes))).values()
    assert list(variants) == ["2020", "tall", "quick"]
    assert (first.turbine.hub_height, tall.turbine.hub_height, tall.turbine.rated) == (90, 120, 11.4)
    assert (tall.methods.chosen, tall.site[0].name, quick.solver.kind) == (["flta"], "site15", "builtin")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("{turbine: {rated: 40}}", "variant 'b': turbine: cut_in, rated and cut_out"),
        ("{cluster: {account: x}}", "variants.b.cluster: is the same for all variants"),
        ("{turbine: {shaer: null}}", "variant 'b': turbine.shaer: null removes a key"),
    ],
)
def test_a_faulty_variant_is_named(saved, change, message):
    with pytest.raises(WindtailError, match=message):
        load_variants(saved(f"{STUDY}variants: {{a: {{}}, b: {change}}}"))


def test_any_value_anywhere_gives_a_study_or_a_message(tmp_path):
    draw, refused = random.Random(1), 0
    for _ in range(300):
        mapping = block = yaml.safe_load(STUDY)
        while isinstance(block[key := draw.choice(list(block))], dict) and draw.random() < 0.7:
            block = block[key]
        block[key] = draw.choice(
            [None, True, -1, 1e400, "", "x\0", [], [[]], [None], {}, {"kind": []}, {"a": {"b": 1}}]
        )
        try:
            study_from(mapping, tmp_path)
        except WindtailError as error:
            refused += 1
            assert key in str(error) or "should have exactly one" in str(error)
    assert refused > 200


def test_the_study_of_the_known_answer_loads(reference):
    assert load_study(reference / "known-truth" / "study.yaml").methods.chosen == ["flta", "ecm", "mecm", "slta"]
