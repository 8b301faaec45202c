import subprocess
import sys

import pytest

from dircomm import InputError
from dircomm.flows import DircommStore


def test_prefect_finds_the_plugin_without_loading_the_library():
    script = (
        "import sys; from prefect.plugins import load_prefect_collections as load\n"
        "print(load()['dircomm'].DircommStore.get_block_type_slug())\n"
        "print({'numba', 'dircomm.network'} & sys.modules.keys())"
    )
    lines = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert lines == ["dircomm-store", "set()"]


def test_credentials_are_secrets_and_locations_are_absolute(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    block = DircommStore(location="net.zarr", region="here", secret_access_key="dummy-secret")
    assert block.location == str(tmp_path / "net.zarr")
    assert block.storage() == {"region": "here", "secret_access_key": "dummy-secret"}
    assert "dummy-secret" not in repr(block) + block.model_dump_json()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reading": {"wieght": "w"}}, "Did you mean 'weight'"),
        ({"resolutoin": 2}, "Did you mean 'resolution'"),
        ({"reading": {"header": "yes"}}, "--header must be True or False"),
        ({"method": "lieden"}, "There is no method 'lieden'"),
        ({"memory": "lots"}, "--memory must be a size"),
    ],
)
def test_a_block_with_a_wrong_option_cannot_be_made_to_be_saved(options, message):
    with pytest.raises(InputError, match=message):
        DircommStore(location="net.zarr", **options)
