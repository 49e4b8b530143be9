"""What was made for one declared study never passes to another in the same folder."""

import pandas as pd
import pytest

import mdesign

CONFIG = {"id": "id", "columns": {"age": {"min": 18, "max": 90}}, "arms": ["placebo", "verum"]}
ADDITIONS = {
    "kits": lambda study: mdesign.kits(study, pd.DataFrame({"kit": ["K1", "K2"], "arm": CONFIG["arms"]})),
    "access": lambda study: mdesign.access(study, "add", "the nurse"),
    "amendments": lambda study: mdesign.amend(
        study, reason="older patients", config=CONFIG | {"columns": {"age": {"min": 18, "max": 99}}}
    ),
}


@pytest.mark.parametrize(
    ("added", "deleted", "named"),
    [
        ("kits", None, "kits.json"),
        ("kits", "kits.json", ".mdesign-kits"),
        ("access", None, "access.json"),
        ("amendments", None, "amendments.json"),
        ("amendments", "amendments.json", ".mdesign-amended"),
    ],
)
def test_a_study_with_no_patient_is_not_replaced_once_something_depends_on_it(
    tmp_path, added, deleted, named
):
    first = mdesign.design(out=tmp_path / "s", config=CONFIG)
    ADDITIONS[added](first)
    if deleted:
        (first.folder / deleted).unlink()
    with pytest.raises(mdesign.InputError, match=f"{named}.*Nothing was changed"):
        mdesign.design(out=first.folder, config=CONFIG | {"arms": ["low", "high"]})
    assert mdesign.load(first.folder).registration == first.registration
