"""Fitting on the modeller's page. The estimates have closed forms."""

import base64
import csv
import io
import math
import re
import tomllib

import pytest
import xarray as xr
from scipy.stats import gamma

import wabah
from wabah.app.web.protocol import Request
from wabah.app.web.views import VIEWS
from wabah.app.web.worker import answer
from wabah.base.files import Loaded
from wabah.base.messages import CATALOGUE

# Arrivals at a constant rate: its estimate is their mean, and a gamma prior gives a gamma posterior.
MODEL = """# a remark of mine
time_unit = "day"
until = 8
cases = ["arrival"]
compartments = { X = 0 }
parameters = { rate = { value = 2, prior = "gamma(2, 0.5)" } }
transitions = { arrival = "-> X: rate" }
"""
COUNTS = [4, 7, 5, 3, 6, 5, 8, 4]
TABLE = "day,north,south\n" + "".join(f"{day},{count},1\n" for day, count in enumerate(COUNTS, 1))
NEW_CASES = {"kind": "incidence", "names": ["arrival"], "noise": "poisson"}


def asked(view, text=MODEL, table=TABLE, lang="en", **fields):
    given = {"lang": lang, "text": text}
    if view != "model-fit-form":
        uploads = (Loaded("counts.csv", table.encode()),)
        given |= {"uploads": uploads, "meaning": NEW_CASES, "reading": {"cases_column": "north"}}
    reply = answer(Request(VIEWS[view].function, lang, given | fields))
    return reply["answer"]["data"] if "answer" in reply else reply["error"]


def saved(data, suffix):
    return base64.b64decode(data["files"][suffix]["base64"])


def test_the_form_offers_what_the_model_has():
    observed = MODEL + 'observations = { north = { incidence = "arrival", noise = "poisson" } }'
    form = asked("model-fit-form", observed)
    assert ([each["name"] for each in form["unknowns"]], form["cases"]) == (["rate", "X"], ["arrival"])
    assert form["observations"][0].startswith("Column north: Each is the events of arrival")
    assert not form["own_reporting"]
    assert asked("model-fit-form", wabah.load("dengue").text)["own_reporting"]
    assert list(asked("model-fit-read", observed, meaning={"kind": "observations"}, reading={})["defaults"]) == ["rate"]


def test_a_doubt_about_the_files_is_a_question_and_not_a_flag():
    dated = re.sub(r"(?m)^(\d),", r"2024-01-0\1,", TABLE).replace("day", "date")
    for table, can_go_on in ((TABLE, False), (dated, True)):  # beside dates, the columns could be places
        data = asked("model-fit-read", table=table, reading={})
        assert [each["value"] for each in data["question"]["choices"]] == ["north", "south"]
        assert ("--" in data["problem"], "defaults" in data) == (False, can_go_on)
    unclear = "date,north\n" + "".join(f"01/0{month}/2024,{count}\n" for month, count in enumerate(COUNTS, 1))
    assert asked("model-fit-read", table=unclear)["question"]["name"] == "dates"


def test_the_estimates_join_the_text_beside_the_sliders_values():
    text = MODEL + "[scenarios.fitted]\nrate = 1\n"
    halved = NEW_CASES | {"reporting": "0.5"}
    data = asked("model-fit", text, method="fit", meaning=halved, values={"X": "3"}, particles="0")
    assert data["adopted"]["text"].startswith(text)
    values = tomllib.loads(data["adopted"]["text"])["scenarios"][data["adopted"]["scenario"]]
    assert values == {"rate": pytest.approx(2 * sum(COUNTS) / 8, rel=1e-4), "X": 3}
    assert wabah.loads(saved(data, ".toml").decode()).parameter_values["rate"] == pytest.approx(10.5, rel=1e-4)


def test_the_posterior_and_its_files_are_the_conjugate_one(tmp_path):
    data, exact = asked("model-posterior", method="ode"), gamma(2 + sum(COUNTS), scale=1 / (0.5 + 8))
    draws = [float(row["rate"]) for row in csv.DictReader(io.StringIO(saved(data, ".csv").decode("utf-8-sig")))]
    assert math.fsum(draws) / len(draws) == pytest.approx(exact.mean(), abs=0.2 * exact.std())
    adopted = tomllib.loads(data["adopted"]["text"])["scenarios"]["fitted"]
    assert adopted == {"rate": pytest.approx(exact.median(), abs=0.2 * exact.std())}
    (tmp_path / "draws.nc").write_bytes(saved(data, ".nc"))
    assert xr.load_dataset(tmp_path / "draws.nc", group="posterior")["rate"].values.ravel() == pytest.approx(draws)


def test_chains_that_have_not_converged_give_no_model():
    data = asked("model-posterior", method="ode", draws="20")
    assert ("adopted" in data, ".toml" in data["files"]) == (False, False)


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"parameters": {}}, "Tick at least one"),
        ({"parameters": {"rate": ["1", ""]}}, "both bounds of rate"),
        ({"parameters": {"rate": ["1", "nan"]}}, "'nan' is not a number"),
        ({"parameters": {"rate": ["1", "5.000"]}, "lang": "id"}, "Titik pada 5.000"),
        ({"starts": "many"}, "not 'many'"),
        ({"meaning": NEW_CASES | {"origin": "2024-01-01"}}, "Empty the date"),
        ({"meaning": NEW_CASES | {"names": []}}, "Tick what is counted"),
    ],
)
def test_a_bad_answer_is_refused_in_the_words_of_the_page(fields, said):
    assert said in asked("model-fit", method="fit", **fields)


def test_a_register_is_not_sorted_by_its_names():
    register = "Nama,Tanggal sakit\n" + "".join(f"Pasien{n},2024-01-{13 + n % 9}\n" for n in range(30))
    data = asked("model-fit-read", table=register, reading={"place_column": "Nama"})
    assert "defaults" not in data
    assert "Pasien1" not in str(data)


def test_no_sentence_of_a_fit_names_a_flag_on_the_page():
    unreachable = {"origin_and_lead", "bad_lead", "use_incidence", "file_decides", "bad_prior_option", "how_to_write"}
    for topic in ("fit", "posterior", "filter"):
        entries = tomllib.loads((CATALOGUE / f"{topic}.toml").read_text(encoding="utf-8"))
        said = {
            name: " ".join(each.get(f"{lang}_web", each[lang]) for lang in ("en", "id"))
            for name, each in entries.items()
        }
        flagged = {name for name, words in said.items() if re.search(r"--[a-z]|-o \w|wabah (fit|post)", words)}
        assert {name for name in flagged - unreachable if not name.startswith("help")} == set()


def test_dropped_files_are_fitted_and_the_estimates_reach_the_sliders(page):
    from playwright.sync_api import expect

    page.set_viewport_size({"width": 375, "height": 700})
    page.goto("/modeller?lang=en")
    expect(page.locator("#title")).to_have_text("SIR epidemic")
    page.evaluate(
        """files => {
          const dataTransfer = new DataTransfer();
          for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
          document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
        }""",
        [["own.toml", MODEL], ["counts.csv", TABLE]],
    )
    expect(page.locator("#fit-incidence input")).to_have_value("arrival")
    page.get_by_label("New cases in each period").first.check()
    page.locator("#question").get_by_label("north", exact=True).check()
    page.keyboard.press("Enter")
    expect(page.locator('#unknowns [value="rate"]')).to_be_checked()
    page.get_by_role("button", name="Best fit").press("Enter")
    page.get_by_role("button", name="Put the estimates in the model").click()
    with page.expect_download() as started:
        page.keyboard.press("Enter")
    assert started.value.suggested_filename == "own-fit.html"
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    expect(page.locator("#stale")).to_be_hidden()

    page.get_by_role("tab", name="Sliders").click()
    box = page.locator('.slider[data-name="rate"]').get_by_role("textbox")
    expect(box).to_have_value(re.compile(r"5\.2(5|49)\d*"))
    box.fill("3")
    box.press("Enter")
    page.get_by_role("tab", name="Fit to data").click()
    expect(page.locator("#stale")).to_be_visible()
