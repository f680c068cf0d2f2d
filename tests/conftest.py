import gc
from pathlib import Path

import pytest

gc.set_threshold(100_000)  # as in the command: most collections would only walk through the libraries' objects


@pytest.fixture(scope="session")
def shared_data():
    """The folder of outside test data beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside test data (../shared/data) is absent")
    return folder
