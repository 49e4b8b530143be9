"""Each paragraph answers the items of SPIRIT and CONSORT that it names, and is the user's once filled in."""

import html
import re

import pytest
from markdown_it import MarkdownIt

import mdesign
from mdesign.errors import InputError
from mdesign.report.prose import as_markdown

LISTED = {"id": "id", "covariates": "x0", "method": "complete", "draws": 200, "effort": 0.01, "plots": False}
DECLARED = {"id": "id", "columns": {"x0": {"min": -9, "max": 9}, "site": {"levels": ["north", "south"]}}}


def blanks(path):
    return re.findall(r"(?<!\\)\[(.*?)\]", path.read_text())


@pytest.mark.slow
def test_complete_randomization_is_called_restricted_and_names_who_draws(patients, tmp_path):
    mdesign.design(patients, tmp_path, **LISTED, arms=["usual", "[new]"])
    public = tmp_path / "methods-public.md"
    assert blanks(public) == ["name and role"]
    assert "restricted so as to control the sizes of the arms" in public.read_text()
    assert blanks(tmp_path / "methods.md") == ["name and role", "state the seed's source"]
    assert "(item 17b).** Randomization is restricted" in (tmp_path / "methods.md").read_text()


def test_a_declared_study_gives_its_strata_and_asks_for_its_concealment(tmp_path):
    mdesign.design(None, tmp_path, config=DECLARED, strata="site")
    public = tmp_path / "methods-public.md"
    assert blanks(public) == ["name and role"]
    assert "stratified by site (north, south)." in public.read_text()
    assert "balance baseline characteristics" in public.read_text() and "x0" not in public.read_text()
    concealment = (tmp_path / "methods.md").read_text().partition("(item 18)")[2]
    assert "central computer" in concealment and "[the enrolment page, or a call" in concealment


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["listed", "waves", "declared"])
def test_a_public_paragraph_that_is_filled_in_is_kept(patients, tmp_path, kind):
    units = patients[["id", "x0", "site"]]

    def design():
        if kind == "declared":
            return mdesign.design(None, tmp_path, config=DECLARED)
        return mdesign.design(units[:20], tmp_path, **LISTED, waves=kind == "waves")

    design()
    public = tmp_path / "methods-public.md"
    filled = public.read_text().replace("[name and role]", "the trial's statistician")
    public.write_text(filled)
    with pytest.raises(InputError, match="methods-public.md"):
        design()
    if kind != "declared":
        mdesign.assign(tmp_path, seed="public")
    for row in (20, 21):
        mdesign.enrol(tmp_path, units[row : row + 1])
        assert mdesign.verify(tmp_path)["drawn"]
        assert public.read_text() == filled


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({}, "control, treatment in the ratio 1:1,"),
        ({"arms": "usual,low,high", "ratio": "2:1:1"}, "usual, low, high in the ratio 2:1:1,"),
        ({"arms": "low,usual", "ratio": "1:2", "control": "usual"}, "usual, low in the ratio 2:1,"),
    ],
)
def test_the_public_paragraph_gives_a_declared_ratio(tmp_path, asked, said):
    mdesign.design(None, tmp_path, config=DECLARED, **asked)
    assert said in (tmp_path / "methods-public.md").read_text()


@pytest.mark.parametrize(
    ("asked", "ratio"),
    [({}, "1:1"), ({"treated": "2:1"}, "1:2"), ({"treated": 15}, "3:1"), ({"ratio": "1:3"}, "1:3")],
)
def test_the_public_ratio_is_that_of_the_arms_in_their_order(patients, tmp_path, asked, ratio):
    mdesign.design(patients, tmp_path, **LISTED, **asked)
    assert f"control, treatment in the ratio {ratio}." in (tmp_path / "methods-public.md").read_text()
    sizes = mdesign.assign(tmp_path, seed="public").to_dict()["sizes"]
    control, treated = map(int, ratio.split(":"))
    assert sizes["control"] * treated == sizes["treatment"] * control


def test_strata_that_were_not_declared_are_asked_for(patients, tmp_path):
    mdesign.design(patients, tmp_path, **LISTED, strata="site")
    public = tmp_path / "methods-public.md"
    assert blanks(public) == ["name and role", "state the categories, with any cut-offs"]
    assert "north" not in public.read_text()


def test_a_cut_off_reads_as_it_was_typed():
    assert as_markdown("size (<=20, <5, < 7, >50)") == "size (<=20, <5, < 7, >50)"


@pytest.mark.parametrize(
    "text", ["<=20, >50", "<b>x</b>", "<<i>", "<!-- x -->", "<?x?>", "<1@a.org>", "<=a@b.org>", "<ab:c>", "<"]
)
def test_no_angle_bracket_acts_as_markup(text):
    assert MarkdownIt().renderInline(as_markdown(text)) == html.escape(text)
