"""A warning is text to its readers, and keeps its kind."""

import copy
import json
import pickle

from mdesign.doubt import Doubt


def test_a_doubt_is_its_text_and_a_copy_keeps_its_kind():
    doubt = Doubt("visit-order", "The order is a guess.", ["visit"])
    assert json.dumps(doubt) == '"The order is a guess."'
    for each in (copy.deepcopy(doubt), pickle.loads(pickle.dumps(doubt))):
        assert (each, each.kind, each.columns) == ("The order is a guess.", "visit-order", ("visit",))
