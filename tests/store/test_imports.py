"""The store's modules import each other one way only."""

import pytest

grimp = pytest.importorskip("grimp", reason="it comes with the lint extra")


def test_no_module_is_in_a_circle_even_for_types_or_inside_a_function():
    graph = grimp.build_graph("dircomm", exclude_type_checking_imports=False, cache_dir=None)
    modules = graph.find_descendants("dircomm.store")
    assert modules
    for module in modules:
        assert module not in {
            later
            for imported in graph.find_modules_directly_imported_by(module)
            for later in graph.find_upstream_modules(imported)
        }
