import pytest
from prefect import flow
from prefect_probes import (
    artifacts_of,
    clique,
    drop,
    events_of,
    eventually,
    logs_of,
    query,
    run_of,
    sharing_the_server,
    task_runs_of,
)

from dircomm import InputError, Network, UnavailableError, flows
from dircomm.store.backends.local import Folder

pytestmark = [sharing_the_server, pytest.mark.usefixtures("server")]
PERSON = "quintessa"


@pytest.fixture
def network(store, inbox):
    """Four batches, each of one community."""
    for k, nodes in enumerate([[*"abc", PERSON], "def", "ghi", "jkl"], 1):
        Network(store).update(drop(inbox / f"{k}.csv", clique(nodes)))
    return Network(store)


@pytest.fixture
def lost_answer(network, monkeypatch):
    """The next commit goes through, but its writer hears only of a fault."""
    faults, create = [UnavailableError("No answer.")], Folder.create

    def unanswered(folder, key, data):
        created = create(folder, key, data)
        if faults and key.startswith("manifests/"):
            raise faults.pop()
        return created

    monkeypatch.setattr(Folder, "create", unanswered)
    yield
    assert not faults


def hasty(task):
    return task.with_options(retry_delay_seconds=[0.01])


def standing(network):
    return [batch["name"] for batch in network.batches() if batch["stands"]]


def test_an_undo_is_announced_with_each_partition_that_it_updates(server, network, store):
    network.detect(name="other")
    state, api = flows.undo_batch(store, "2.csv", return_state=True), server.api_url
    assert standing(network) == ["1.csv", "3.csv", "4.csv"]
    assert [part["communities"] for part in state.result()["partitions"].values()] == [3, 3]
    eventually(lambda: events_of(api, store).keys() >= {"batch.undone", "partition.saved"})
    undone, saved = (events_of(api, store)[name] for name in ("batch.undone", "partition.saved"))
    assert (undone["file"], undone["undone"], undone["gone_nodes"]) == ("2.csv", 2, 3)
    assert (saved["version"], saved["event_counts"]["died"]) == (5, 1)
    assert "died" in artifacts_of(api, run_of(state))["summary"]
    assert eventually(lambda: "undo 2.csv" in task_runs_of(api, run_of(state)))
    with pytest.raises(InputError, match="already undone"):
        flows.undo_batch(store, "2.csv")


def test_a_replacement_is_announced(server, network, store, inbox):
    result = flows.update_communities(store, drop(inbox / "new.csv", clique("xy")), replace="2.csv")
    assert (result["version"], result["nodes"]) == (5, 12)
    event = eventually(lambda: events_of(server.api_url, store).get("batch.replaced"))
    assert (event["file"], event["replaced"]) == ("new.csv", 2)


@pytest.mark.usefixtures("lost_answer")
@pytest.mark.filterwarnings("ignore:.*without a flow run id")
@pytest.mark.parametrize("in_a_flow", [True, False])
def test_an_undo_that_got_no_answer_succeeds_and_takes_back_one_batch(network, store, in_a_flow):
    def work():
        return hasty(flows.undo)(store)

    result = flow(work)() if in_a_flow else work()
    assert (result["undone"]["name"], result["partitions"]["default"]["nodes"]) == ("4.csv", 10)
    assert standing(network) == ["1.csv", "2.csv", "3.csv"]


@pytest.mark.usefixtures("lost_answer")
def test_a_replacement_that_got_no_answer_succeeds_and_is_announced(server, network, store, inbox):
    file = drop(inbox / "2.csv", clique("xy"))
    assert flow(lambda: hasty(flows.ingest)(store, file, replace="2.csv"))()["nodes"] == 12
    assert network.info()["version"] == 5
    assert eventually(lambda: events_of(server.api_url, store).get("batch.replaced"))


@pytest.mark.usefixtures("lost_answer")
def test_a_forget_that_got_no_answer_succeeds(network, store):
    result = flow(lambda: hasty(flows.forget)(store, PERSON))()
    assert (result["forgotten"], result["erased"], result["version"]) == (1, True, 5)
    assert PERSON not in network.partition().nodes


def test_no_retry_passes_off_a_refused_forget_as_done(network, store):
    network.forget("a", "b")
    with pytest.raises(InputError, match="has no node"):
        flows.forget_nodes.with_options(retries=1)(store, [PERSON, "nobody"])
    assert PERSON in network.partition().nodes


def test_a_retried_flow_repeats_none_of_its_corrections(network, store):
    tries = []

    @flow(retries=1)
    def mend():
        tries.append([flows.undo(store)["undone"]["name"] for _ in range(2)])
        flows.forget(store, [PERSON, "a"])
        assert len(tries) == 2

    mend()
    assert tries == [["4.csv", "3.csv"]] * 2
    assert (standing(network), network.info()["nodes"]) == (["1.csv", "2.csv"], 5)


def test_a_forgotten_id_reaches_no_event_log_artifact_or_name(server, network, store, tmp_path):
    (listed := tmp_path / "nodes.txt").write_text(f"{PERSON}\n")
    first = flows.forget_nodes(store, from_=listed, return_state=True)
    again = flows.forget_nodes(store, [PERSON], return_state=True)
    assert again.is_failed()
    assert "has no node …" in again.message
    api, runs = server.api_url, [run_of(first), run_of(again)]
    event = eventually(lambda: events_of(api, store).get("nodes.forgotten"))
    assert (event["forgotten"], event["removed"], event["erased"]) == (1, 6, True)
    for run in runs:
        eventually(lambda run=run: any("Finished" in line for line in logs_of(api, run)))
        eventually(lambda run=run: task_runs_of(api, run))
    theirs = {"id": {"any_": list(map(str, runs))}}
    held = [query(api, kind, flow_runs=theirs) for kind in ("task_runs", "artifacts")]
    held += [logs_of(api, run) for run in runs]
    assert all(held)
    held += [events_of(api, store), server.read_flow_run(runs[0]), again.message]
    assert PERSON not in repr(held)
