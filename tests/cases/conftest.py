import shutil
from pathlib import Path

import pytest


@pytest.fixture
def people(cli):
    """Runs `test` on a copy of the study of 40 people, beside its outcome files."""
    shutil.copytree(Path(__file__).parent / "people", ".", dirs_exist_ok=True)
    return lambda line, *more: cli(f"test study {line} --json", *more)


@pytest.fixture
def villages(cli):
    shutil.copytree(Path(__file__).parent / "villages", ".", dirs_exist_ok=True)
    return lambda line, *more: cli(f"test study {line} --json", *more)
