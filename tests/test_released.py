"""Names that a release has shown stay where programs import them from."""

from importlib import import_module

import pytest

RELEASED = {
    "": "detect Network Partition measures BudgetError DamagedStoreError DircommError InputError "
    "UnavailableError",
    ".engine.passes": "over_blocks",
    ".engine.sweeps": "Rule State salted settle",
    ".flows": "DircommStore own_server sync_inbox ingest detect update export compact ingest_batch "
    "detect_communities update_communities export_communities compact_store",
    ".flows.block": "DircommStore absolute",
    ".flows.server": "HOST free_port own_server",
    ".flows.single": "ingest_batch detect_communities update_communities export_communities "
    "compact_store",
    ".flows.sync": "sync_inbox",
    ".flows.tether": "tethered",
    ".generators": "LFR write_lfr",
    ".graph.base": "every",
    ".kernels.jit": "kernel _SHARED",
    ".measures": "ari compare completeness homogeneity linkrank modularity nmi purity v_measure",
    ".methods.base": "Found Method",
    ".methods.options": "METHODS",
    ".methods.propagation": "MajorityRule",
    ".outputs.summaries": "describe_batch describe_event describe_partition",
    ".outputs.terminal": "printable",
    ".readers": "FORMATS Arcs Batch ReadOptions as_matrix open_batch read_labels",
    ".readers.formats": "_OPENERS",
    ".readers.json_lines": "open_table",
    ".readers.table": "Table",
}
NAMED_IN_THE_DESIGN = (
    "identity incremental.frontier operations.arrival operations.growing operations.ingesting "
    "operations.loading operations.partitioning operations.saving readers.sources store.adding "
    "store.intake store.revision store.snapshot store.withdrawing"
)
RELEASED |= {f".{module}": "__doc__" for module in NAMED_IN_THE_DESIGN.split()}


@pytest.mark.parametrize("module", RELEASED)
def test_released_names_keep_their_import_paths(module):
    home = import_module(f"dircomm{module}")
    assert [name for name in RELEASED[module].split() if not hasattr(home, name)] == []
