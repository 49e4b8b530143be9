"""Stand-ins for all that makes one run's draw differ from another's. conftest.py puts every test under them.

The product has no way to steer a draw, so they replace names in its modules. A child process keeps the real
ones: what a test asserts of a child's draw must hold for every draw.
"""

import random
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from importlib import import_module
from itertools import count
from types import SimpleNamespace

import pytest

DRAWING = ("api.assign", "enrolment.declared.arriving", "study.kits")
"""The modules that take a seed or a kit from `secrets`."""
TIMED = ("study.stored", "server.desk")


def seeded_secrets(name):
    chance = random.Random(name)
    return SimpleNamespace(token_hex=lambda size: chance.randbytes(size).hex(), randbelow=chance.randrange)


def ticking_clock():
    """Each reading is a second later, so that a record that is written again differs, as it would."""
    seconds = count()

    class Clock(datetime):
        @classmethod
        def now(cls, tz=None):
            return (datetime(2026, 1, 5, 9, tzinfo=UTC) + timedelta(seconds=next(seconds))).astimezone(tz)

    return Clock


@contextmanager
def repeatable(*name):
    """Within it, the same name and the same commands give the same arms and kits."""
    clock = ticking_clock()
    stand_ins = [
        *((module, "secrets", seeded_secrets(repr((*name, module)))) for module in DRAWING),
        *((module, "datetime", clock) for module in TIMED),
        # An arrival's time, version and account are in the hash that the next one draws with.
        ("enrolment.declared.arriving", "__version__", "1.3.0"),
        ("enrolment.log", "getpass", SimpleNamespace(getuser=lambda: "tester")),
        ("enrolment.log", "socket", SimpleNamespace(gethostname=lambda: "office")),
    ]
    with pytest.MonkeyPatch.context() as patch:
        for module, attribute, stand_in in stand_ins:
            patch.setattr(import_module(f"mdesign.{module}"), attribute, stand_in)
        yield
