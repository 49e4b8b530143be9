"""The enrolment page in a real Chromium, at a phone's size and with the keyboard alone."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

import mdesign

ODD_ID = "<i>Y&1"


@contextmanager
def opened_tab(has_cache=False, has_scripts=True):
    """Yield a tab. `has_cache` is for the back-and-forward cache, which Playwright turns off."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium and not os.environ.get("MDESIGN_TESTS_NEED_BROWSER"):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium,
            args=["--disable-quic"],
            ignore_default_args=["--disable-back-forward-cache"] if has_cache else [],
        )
        yield browser.new_page(
            viewport={"width": 340, "height": 640}, locale="en-US", java_script_enabled=has_scripts
        )
        browser.close()


@pytest.fixture
def page():
    with opened_tab() as tab:
        yield tab


@pytest.fixture(params=["cache", "no cache"])
def tab(request):
    with opened_tab(has_cache=request.param == "cache") as tab:
        yield tab


def keys(page, *steps):
    """Type each text and press each named key, once the page has put the focus where it should."""
    expect(page.locator("[autofocus]")).to_be_focused()
    for step in steps:
        (page.keyboard.press if step in ("Tab", "Enter", "Control+a") else page.keyboard.type)(step)


def heading(page, text):
    expect(page.get_by_role("heading")).to_have_text(text)
    assert page.evaluate("document.documentElement.scrollWidth") <= 340


@pytest.mark.slow
def test_a_recruiter_enrols_a_patient_once_whatever_the_browser_does(study, tokens, serve, kit_list, page):
    mdesign.kits(study, kit_list(4))
    mdesign.enrol(study, {"id": "L-77", "age": 50, "sex": "female", "site": "Leeds"})
    server, fetched = serve(), []
    page.on("request", lambda request: fetched.append(request.url))
    page.goto(server.url)
    keys(page, "wrong", "Enter")
    expect(page.get_by_role("alert")).to_contain_text("not known")
    keys(page, tokens["York"], "Enter")
    heading(page, "Enrol a patient")

    keys(page, ODD_ID, "Tab", "630", "Tab", "<b", "Tab", "Enter")
    expect(page.get_by_label("age")).to_have_accessible_description(
        "18 to 90 The trial takes 18 to 90. Check the value."
    )
    expect(page.get_by_label("id")).to_have_value(ODD_ID)
    expect(page.get_by_label("sex")).to_have_value("<b>male")
    keys(page, "Control+a", "63,5", "Enter")
    heading(page, "Check the values")
    assert page.locator("td").all_inner_texts() == [ODD_ID, "63.5", "<b>male", "York"]
    page.get_by_text("Change the values").press("Enter")
    expect(page.get_by_label("age")).to_have_value("63,5")
    keys(page, "Enter")
    heading(page, "Check the values")
    assert list(mdesign.assign(study).arms) == ["L-77"]

    # The first reply is lost on its way back, and the recruiter reloads.
    page.route("**/enrol?*", lambda route: (route.fetch(), route.abort()), times=1)
    with page.expect_event("requestfailed"):
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
    assert list(mdesign.assign(study).arms) == ["L-77", ODD_ID]
    page.wait_for_url("chrome-error://*/")
    page.reload()
    heading(page, f"{ODD_ID} is enrolled")
    page.reload()
    stored = mdesign.enrol(study, {"id": ODD_ID, "age": 63.5, "sex": "<b>male", "site": "York"})
    page.emulate_media(media="print")
    printed = page.inner_text("body")
    assert stored.kits[ODD_ID] in printed and stored.fingerprint in printed and "Sign out" not in printed
    assert "placebo" not in page.content() and "verum" not in page.content()
    page.emulate_media(media="screen")

    page.get_by_text("Enrol a patient").press("Enter")
    heading(page, "Enrol a patient")
    keys(page, "Y2", "Tab", "40", "Tab", "f", "Tab", "Enter")
    page.get_by_text("Confirm and enrol").dblclick()
    heading(page, "Y2 is enrolled")
    assert list(mdesign.assign(study).arms) == ["L-77", ODD_ID, "Y2"]

    page.get_by_text("Look one up").press("Enter")
    keys(page, "L-77", "Enter")
    expect(page.get_by_role("alert")).to_have_text("Your site has enrolled nobody with that id.")
    page.get_by_text("Sign out").press("Enter")
    heading(page, "Sign in")
    assert all(url.startswith((server.url, "data:", "chrome-error:")) for url in fetched)


def press(page, text):
    page.get_by_text(text, exact=True).click()


def sign_in(page, token):
    heading(page, "Sign in")
    page.get_by_label("Token").fill(token)
    page.get_by_role("button", name="Sign in").click()
    heading(page, "Enrol a patient")


def fill(page, unit, age):
    page.get_by_label("id").fill(unit)
    page.get_by_label("age").fill(age)
    page.get_by_label("sex").select_option("female")


def holds(page, unit, age, sex="female"):
    page.wait_for_load_state()
    for label, value in (("id", unit), ("age", age), ("sex", sex)):
        expect(page.get_by_label(label)).to_have_value(value)


def back(page):
    """Go back. Playwright's own way waits for a load, which a page from the cache never has."""
    with page.expect_response(lambda reply: reply.request.is_navigation_request()):
        page.evaluate("setTimeout(() => history.back())")
    expect(page.get_by_role("heading")).to_be_visible()


def restarted(server, serve):
    server.process.kill()
    server.process.wait()
    return serve(port=server.url.rstrip("/").rpartition(":")[2])


@pytest.mark.slow
def test_back_and_a_reload_keep_what_was_typed(study, tokens, serve, tab):
    server, asked = serve(), []
    tab.on("request", lambda request: asked.append(request.url))
    tab.goto(server.url)
    sign_in(tab, tokens["York"])
    fill(tab, "Y-010", "630.25")
    tab.reload()
    holds(tab, "Y-010", "630.25")
    press(tab, "Continue")
    expect(tab.get_by_role("alert")).to_contain_text("Nobody was enrolled")
    tab.reload()
    holds(tab, "Y-010", "630.25")
    fill(tab, "Y-010", "63.25")
    press(tab, "Continue")
    heading(tab, "Check the values")
    tab.reload()
    heading(tab, "Check the values")
    back(tab)
    holds(tab, "Y-010", "63.25")
    press(tab, "Continue")
    press(tab, "Confirm and enrol")
    heading(tab, "Y-010 is enrolled")
    back(tab)
    heading(tab, "Already enrolled")
    back(tab)
    holds(tab, "Y-010", "63.25")

    for age, said in (("63.25", "These values were just enrolled, as Y-010"), ("64", "used to enrol Y-010")):
        fill(tab, "Y-011", age)
        press(tab, "Continue")
        heading(tab, "Check the values")
        expect(tab.get_by_role("alert")).to_contain_text(said)
        press(tab, "Change the values")
        holds(tab, "Y-011", age)
    tab.get_by_role("link", name="Enrol a patient").click()
    holds(tab, "", "", "")
    assert list(mdesign.assign(study).arms) == ["Y-010"]
    assert not any(value in " ".join(asked) + server.log.read_text() for value in ("63.25", "female"))


@pytest.mark.slow
def test_a_lost_sign_in_keeps_what_was_typed_for_that_person_alone(study, tokens, serve, tab):
    colleague = mdesign.access(study, "add", "colleague", site="York")["token"]
    server = serve()
    tab.goto(server.url)
    sign_in(tab, tokens["York"])
    fill(tab, "Y-010", "63.25")
    press(tab, "Continue")
    heading(tab, "Check the values")
    server = restarted(server, serve)
    tab.reload()
    sign_in(tab, tokens["York"])
    holds(tab, "Y-010", "63.25")

    press(tab, "Continue")
    heading(tab, "Check the values")
    restarted(server, serve)
    press(tab, "Confirm and enrol")
    expect(tab.get_by_role("alert")).to_contain_text("no longer signed in")
    assert "63.25" not in tab.content()
    sign_in(tab, colleague)
    holds(tab, "", "", "")
    assert tab.evaluate("sessionStorage.length") == 0
    back(tab)
    back(tab)
    holds(tab, "", "", "")

    fill(tab, "Y-020", "71.5")
    press(tab, "Continue")
    heading(tab, "Check the values")
    press(tab, "Sign out")
    heading(tab, "Sign in")
    assert tab.evaluate("sessionStorage.length") == 0
    back(tab)
    heading(tab, "Sign in")
    assert not (study / "enrolments.csv").exists()


@pytest.mark.slow
def test_with_no_scripts_what_was_sent_outlasts_back_and_a_restart(tokens, serve):
    server = serve()
    with opened_tab(has_scripts=False) as tab:
        tab.goto(server.url)
        sign_in(tab, tokens["York"])
        fill(tab, "Y-010", "63")
        press(tab, "Continue")
        heading(tab, "Check the values")
        tab.go_back()
        holds(tab, "Y-010", "63")
        press(tab, "Continue")
        heading(tab, "Check the values")
        restarted(server, serve)
        press(tab, "Confirm and enrol")
        sign_in(tab, tokens["York"])
        holds(tab, "Y-010", "63")


@pytest.mark.slow
def test_a_link_or_a_form_on_another_website_signs_nobody_out(tokens, serve, page):
    server = serve()
    page.goto(server.url)
    sign_in(page, tokens["York"])
    mail = f'<a href="{server.url}">Link</a><form method="post" action="{server.url}sign-out">'
    mail += "<button>Form</button></form>"
    elsewhere = server.url.replace("127.0.0.1", "localhost") + "mail"
    page.route(elsewhere, lambda route: route.fulfill(body=mail, content_type="text/html"))
    for way in ("Form", "Link"):
        page.goto(elsewhere)
        press(page, way)
        heading(page, "Enrol a patient")


@pytest.mark.slow
def test_the_form_has_a_title_labels_and_dates_and_a_fault_has_a_page(dated_study, serve, page):
    token = mdesign.access(dated_study, "add", "nurse", site="York")["token"]
    page.goto(serve(folder=dated_study).url)
    sign_in(page, token)
    expect(page).to_have_title("Enrol a patient · ASPEN & <b>")
    expect(page.get_by_label("First <symptom>")).to_have_attribute("type", "date")
    keys(page, "Y1", "Tab", "04032024", "Enter")
    heading(page, "Check the values")
    expect(page.get_by_role("row", name="First <symptom>")).to_contain_text("3 April 2024")
    (dated_study / "assignment.csv").write_text("id,arm\nlost,control\n")
    press(page, "Confirm and enrol")
    heading(page, "Try again in a minute")
    expect(page.get_by_role("alert")).to_contain_text("tell the trial office")
    (dated_study / "assignment.csv").unlink()
    press(page, "Go back to the form")
    expect(page.get_by_label("First <symptom>")).to_have_value("2024-04-03")
    press(page, "Continue")
    press(page, "Confirm and enrol")
    heading(page, "Y1 is enrolled")
    expect(page.get_by_role("row", name="First <symptom>")).to_contain_text("3 April 2024")
