import pytest
from prefect_probes import sharing_the_server
from test_docstrings import failed_examples, faults

from dircomm import flows


@pytest.mark.parametrize("name", dir(flows))
def test_parameters_result_and_an_example_are_given(name):
    public = getattr(flows, name)
    assert list(faults(public)) == []


@sharing_the_server
@pytest.mark.parametrize("name", dir(flows))
def test_the_examples_run_in_an_empty_folder(server, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = failed_examples(name, getattr(flows, name))
    assert not report, report
