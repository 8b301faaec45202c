from database_kit import csv_rows
from prefect import flow
from prefect_probes import eventually, logs_of, run_of, sharing_the_server, task_runs_of
from small_towns import detected

from dircomm.flows import tasks

pytestmark = sharing_the_server


def test_tasks_write_tables_and_show_no_password(server, tmp_path, postgres, postgres_database):
    network = detected(tmp_path)
    url = postgres_database.url.replace(f":{postgres.password}", "")
    url += f"?password={postgres.password}"

    @flow
    def publish():
        store = network.backend.location
        return tasks.export(store, url, into="groups"), tasks.communities(store, url)

    state = publish(return_state=True)
    assert postgres_database.texts("groups") == csv_rows(network.export)
    assert len(postgres_database.rows("community_table")) == state.result()[1]["rows"] == 2

    def logs():
        found = logs_of(server.api_url, run_of(state))
        return sum("Wrote" in line for line in found) == 2 and found

    shown = [eventually(logs), task_runs_of(server.api_url, run_of(state)), state.result()]
    assert postgres.password not in repr(shown)
