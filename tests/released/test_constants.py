"""No constant of a released recipe changes, even one that only a rare trial would show."""

import json

from released import constants

PINNED = json.loads(constants.PINNED.read_text(encoding="utf-8"))


def test_the_recipes_keep_their_constants():
    found = constants.current()
    assert {name: found.get(name) for name in PINNED} == PINNED, "A better constant needs a new recipe."


def test_a_change_to_a_named_constant_or_to_one_inside_a_function_is_seen():
    source = "ROUNDS = 8\ndef fit(x):\n    return x[0] < 1e-9\n"
    changed = [source.replace("8", "9"), source.replace("1e-9", "1e-8")]
    assert all(constants.constants_of(each) != constants.constants_of(source) for each in changed)
