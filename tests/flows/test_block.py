import subprocess
import sys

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
