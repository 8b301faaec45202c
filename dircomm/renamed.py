"""Modules that have moved keep their released names, which saved deployments also use."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from typing import Any

_MODULES = {
    "dircomm.flows.single": "dircomm.flows.command_flows",
    "dircomm.flows.commands": "dircomm.flows.command_flows",
    "dircomm.flows.corrections": "dircomm.flows.correction_tasks",
    "dircomm.flows.sync": "dircomm.flows.inbox.flow",
    "dircomm.flows.server": "dircomm.flows.serve.prefect_server",
    "dircomm.flows.services": "dircomm.flows.serve.child_processes",
    "dircomm.flows.tether": "dircomm.flows.serve.child_processes",
    "dircomm.identity": "dircomm.community_ids",
    "dircomm.incremental.frontier": "dircomm.incremental.local_update",
    "dircomm.methods.options": "dircomm.methods.registry",
    "dircomm.methods.propagation": "dircomm.methods.label_propagation",
    "dircomm.operations.arrival": "dircomm.operations.ingestion.admission",
    "dircomm.operations.growing": "dircomm.operations.update",
    "dircomm.operations.ingesting": "dircomm.operations.ingestion.commit_batch",
    "dircomm.operations.loading": "dircomm.operations.queries.load_partition",
    "dircomm.operations.saving": "dircomm.operations.partitioning.save",
    "dircomm.outputs.terminal": "dircomm.printable",
    "dircomm.readers.json_lines": "dircomm.readers.formats.json_lines",
    "dircomm.store.adding": "dircomm.store.ingest.add_batch",
    "dircomm.store.intake": "dircomm.store.ingest.staging",
    "dircomm.store.revision": "dircomm.store.ingest.next_version",
    "dircomm.store.snapshot": "dircomm.store.transactions.snapshot",
    "dircomm.store.withdrawing": "dircomm.store.ingest.retract_rows",
}


class Renamed:
    """Finds and loads, as Python's import system asks."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MODULES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: Any) -> None:
        sys.modules[module.__name__] = import_module(_MODULES[module.__name__])
