import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["database_kit", "postgres_kit", "store_fixtures"]

# No test may look for credentials on the network.
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public graphs."""
    folder = os.environ.get("DIRCOMM_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set DIRCOMM_DATA to the folder of public graphs (see docs/data.md)")
    return Path(folder).resolve()
