"""The recruiter's pages: sign in, enter a patient, read the values back, confirm, and look one up."""

from importlib.resources import files
from typing import Annotated
from urllib.parse import parse_qsl, urlencode

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import RedirectResponse

from mdesign.server.entries import ClosedError, RefusalError
from mdesign.server.guards import SignIns, body_of
from mdesign.server.sessions import Draft, new_key
from mdesign.server.visit import STALE, Visit
from mdesign.study.declaration import site_column

SIGN_IN_LOST = "You were no longer signed in, so nothing was done. Sign in again to get back what you typed."
router = APIRouter()


async def _visit(request: Request) -> Visit:
    """Return the visit. This takes no thread, so that a request queues for one only once."""
    body = (await body_of(request)).decode(errors="replace")
    return Visit(request, dict(parse_qsl(body, keep_blank_values=True)))


Visiting = Annotated[Visit, Depends(_visit)]


def _to_patient(unit: str, **more: str) -> Response:
    """Send the browser on, so that a reload only looks the patient up."""
    return RedirectResponse(f"patient?{urlencode({'id': unit, **more})}", 303)


def _sign_in_page(visit: Visit) -> Response:
    is_holding = visit.sessions.is_holding(visit.cookie)
    return visit.page("sign-in", RefusalError(401, SIGN_IN_LOST) if is_holding else None)


def _turned_back(visit: Visit) -> Response | None:
    """Keep what the form has sent, for its owner alone. Return a reply unless it may be acted on."""
    if not visit.person:
        if not visit.owner:
            return visit.page("sign-in", RefusalError(401, "You are not signed in, so nothing was done."))
        visit.sessions.hold(visit.cookie, visit.owner, visit.form, Draft(visit.sent))
        return visit.go_to()
    if visit.is_unforged:
        visit.keep(typed=visit.sent, refusal=None)
        return None
    if visit.owner != visit.person["key"]:
        raise RefusalError(403, "That form was opened under another sign-in, so nothing was done.")
    visit.keep(typed=visit.sent)
    return _back_to_form(visit, RefusalError(403, STALE))


def _back_to_form(visit: Visit, refusal: RefusalError) -> Response:
    # A copy, since the traceback of the one that was raised holds the whole ledger. The form's page finds
    # out for itself whether recruitment is still closed.
    if not isinstance(refusal, ClosedError):
        visit.keep(refusal=RefusalError(refusal.status, refusal.message, refusal.fields))
    return visit.go_to()


def _file(name: str, media_type: str) -> Response:
    return Response((files("mdesign.server") / "templates" / name).read_bytes(), media_type=media_type)


@router.get("/style.css")
async def style() -> Response:
    return _file("style.css", "text/css")


@router.get("/typed.js")
async def script() -> Response:
    return _file("typed.js", "text/javascript")


@router.get("/")
def home(visit: Visiting) -> Response:
    if not visit.person:
        return _sign_in_page(visit)
    if not visit.names_form:
        return visit.go_to()
    with visit.desk.at_site(visit.person, visit.deadline) as site:
        settings = site.ledger.settings
        try:
            site.check_recruiting()
        except RefusalError as refusal:
            return visit.page("look-up", refusal, typed="")
    of_sites = site_column(settings)
    return visit.page(
        "entry",
        visit.draft.refusal,
        id_name=settings.id,
        columns={name: each for name, each in settings.columns.items() if name != of_sites},
        may_be_missing=settings.missing == "impute",
        typed=visit.draft.typed,
    )


@router.post("/sign-in")
async def sign_in(visit: Visiting) -> Response:
    sign_ins: SignIns = visit.request.app.state.sign_ins
    if not visit.is_unforged:
        return visit.page("sign-in", RefusalError(403, STALE))
    try:
        person = sign_ins.holder(visit.request, visit.sent.get("token", ""))
    except RefusalError as refusal:
        return visit.page("sign-in", refusal)
    visit.cookie = visit.sessions.sign_in(visit.cookie, person["key"])
    return visit.go_to()


@router.post("/sign-out")
async def sign_out(visit: Visiting) -> Response:
    if visit.person and not visit.is_unforged:
        raise RefusalError(403, "That page was out of date, so you are still signed in. Sign out again.")
    visit.sessions.sign_out(visit.cookie)
    visit.cookie = new_key()
    return visit.go_to()


@router.post("/change")
async def change(visit: Visiting) -> Response:
    return _turned_back(visit) or visit.go_to()


@router.post("/review")
def check(visit: Visiting) -> Response:
    if reply := _turned_back(visit):
        return reply
    assert visit.person is not None
    with visit.desk.at_site(visit.person, visit.deadline) as site:
        try:
            admitted = site.review(visit.sent)[1]
        except RefusalError as refusal:
            return _back_to_form(visit, refusal)
    return visit.go_to("review") if admitted.new.n else _to_patient(admitted.named[0], before="yes")


@router.get("/review")
def read_back(visit: Visiting) -> Response:
    """Show the draft. Back from a confirmation comes here, so this must not send the browser on to it."""
    if not visit.person:
        return _sign_in_page(visit)
    if not (draft := visit.draft).typed:
        return visit.go_to()
    with visit.desk.at_site(visit.person, visit.deadline) as site:
        try:
            entry, admitted = site.review(draft.typed)
        except RefusalError as refusal:
            return _back_to_form(visit, refusal)
        return visit.page(
            "review",
            entry=entry,
            columns=site.ledger.settings.columns,
            is_new=bool(admitted.new.n),
            warnings=site.warnings_before(admitted, draft.enrolled),
        )


@router.post("/enrol")
def enrol(visit: Visiting) -> Response:
    if reply := _turned_back(visit):
        return reply
    assert visit.person is not None
    with visit.desk.at_site(visit.person, visit.deadline) as site:
        try:
            unit = site.enrol(visit.sent)[0].id
        except RefusalError as refusal:
            return _back_to_form(visit, refusal)
    visit.keep(enrolled=unit)
    return _to_patient(unit)


@router.get("/patient")
def patient(visit: Visiting) -> Response:
    asked = visit.request.query_params
    if not visit.person:
        return _sign_in_page(visit)
    if "id" not in asked:
        return visit.page("look-up", typed="")
    with visit.desk.at_site(visit.person, visit.deadline) as site:
        try:
            found = site.patient(asked["id"])
        except RefusalError as refusal:
            return visit.page("look-up", refusal, typed=asked["id"])
        columns = site.ledger.settings.columns
    return visit.page("patient", patient=found, columns=columns, was_before="before" in asked)


@router.get("/sign-in")
@router.get("/sign-out")
@router.get("/change")
@router.get("/enrol")
async def revisited(visit: Visiting) -> Response:
    """Answer an address that was left in the browser's history."""
    return visit.go_to()
