"""dircomm as a networkx backend. `import networkx` loads this module, so it imports nothing."""

_NOTES = {
    "louvain_communities": "Runs dircomm's ilmdn, which is Louvain with closing moves.",
    "louvain_partitions": "The levels of dircomm's ilmdn, which is Louvain with closing moves.",
    "leiden_communities": "Runs dircomm's leiden.",
    "leiden_partitions": "The levels of dircomm's leiden.",
}


def info() -> dict[str, object]:
    return {
        "backend_name": "dircomm",
        "project": "dircomm",
        "package": "dircomm",
        "short_summary": "Compiled community detection, with connected communities.",
        "functions": {name: {"additional_docs": note} for name, note in _NOTES.items()},
    }
