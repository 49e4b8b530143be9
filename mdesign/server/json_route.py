"""The route by which a data capture system enrols."""

import json
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request
from fastapi.responses import JSONResponse

from mdesign.doubt import with_kinds
from mdesign.server.desk import Patient
from mdesign.server.entries import RefusalError
from mdesign.server.guards import body_of
from mdesign.study.access import Person

router = APIRouter(prefix="/api")


async def _bearer(request: Request) -> Person:
    """Return the token's holder. No cookie counts here, so another site's page can forge nothing."""
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    person: Person = request.app.state.sign_ins.holder(request, token if scheme.lower() == "bearer" else "")
    request.state.name = person["name"]
    return person


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise ValueError("a key is repeated")
    return dict(pairs)


async def _values(request: Request) -> dict[str, Any]:
    try:
        sent = json.loads(await body_of(request), object_pairs_hook=_once_each)
    except (ValueError, RecursionError):
        sent = None
    if not isinstance(sent, dict) or set(sent) != {"values"} or not isinstance(sent["values"], dict):
        raise RefusalError(
            422, 'Send JSON of the form {"values": {"id": "P041", "age": 63}}, with each key once.'
        )
    return sent["values"]


def _reply(patient: Patient) -> dict[str, Any]:
    return {
        "id": patient.id,
        **({"kit": patient.kit} if patient.arm is None else {"arm": patient.arm}),
        "fingerprint": patient.fingerprint,
        "enrolled_at": patient.enrolled_at,
        **with_kinds({"warnings": patient.warnings}),
    }


Bearer = Annotated[Person, Depends(_bearer)]


@router.post("/enrolments")
def enrol(
    request: Request, person: Bearer, values: Annotated[dict[str, Any], Depends(_values)]
) -> JSONResponse:
    with request.app.state.desk.at_site(person, request.state.deadline) as site:
        patient, is_new = site.enrol(values)
    return JSONResponse(_reply(patient) | {"already_enrolled": not is_new}, 201 if is_new else 200)


@router.get("/enrolments/{unit:path}")
def look_up(request: Request, person: Bearer, unit: str) -> JSONResponse:
    with request.app.state.desk.at_site(person, request.state.deadline) as site:
        patient = site.patient(unit)
    return JSONResponse(_reply(patient) | {"values": patient.values})
