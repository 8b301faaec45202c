"""Public docstrings are in the numpy style and complete, and their examples run as they stand."""

import doctest
import inspect
import re
from functools import cached_property

import pytest

from dircomm import Network, Partition, detect, generators, measures

PUBLIC = [
    *(detect, Network, Partition),
    *(getattr(measures, name) for name in measures.__all__),
    *(getattr(generators, name) for name in generators.__all__),
]
"""Functions, flows and classes. A class brings its public methods and properties."""


def with_members(objects):
    """Each of the objects, and each public member of a class among them, by name."""
    for public in objects:
        yield public.__name__, public
        for name, member in inspect.getmembers(public) if inspect.isclass(public) else []:
            is_property = isinstance(member, property | cached_property)
            if not name.startswith("_") and (is_property or inspect.isroutine(member)):
                yield f"{public.__name__}.{name}", member


def sections(public):
    """The text under each underlined heading of a docstring."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}$", inspect.getdoc(public) or "", flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def faults(public):
    """What the docstring of a callable lacks, or has too much of."""
    found, signature = sections(public), inspect.signature(public)
    entries = re.findall(r"^([*\w][*\w, ]*?)(?: :.*)?\n +\S", found.get("Parameters", ""), re.M)
    described = {name.strip(" *") for entry in entries for name in entry.split(",")}
    parameters = set(signature.parameters) - {"self"}
    yield from (f"no entry for {name}" for name in sorted(parameters - described))
    if not any(one.kind == one.VAR_KEYWORD for one in signature.parameters.values()):
        yield from (f"no parameter {name}" for name in sorted(described - parameters))
    returns = not inspect.isclass(public) and signature.return_annotation not in (None, "None")
    if returns and not found.get("Returns", found.get("Yields", "")).strip():
        yield "no Returns"
    if ">>> " not in found.get("Examples", ""):
        yield "no example"


def failed_examples(name, public):
    """doctest's report. An example imports what it uses, or goes on from that of its class."""
    text, owner = inspect.getdoc(public) or "", DOCUMENTED.get(name.rpartition(".")[0])
    if owner and "each begin where this one ends" in inspect.getdoc(owner):
        text = f"{inspect.getdoc(owner)}\n\n{text}"
    examples = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    report = []
    doctest.DocTestRunner(verbose=False).run(examples, out=report.append)
    return "".join(report)


DOCUMENTED = dict(with_members(PUBLIC))


@pytest.mark.parametrize("name", DOCUMENTED)
def test_there_is_a_docstring_and_its_examples_run_in_an_empty_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert inspect.getdoc(DOCUMENTED[name])
    report = failed_examples(name, DOCUMENTED[name])
    assert not report, report


@pytest.mark.parametrize("name", [name for name in DOCUMENTED if callable(DOCUMENTED[name])])
def test_parameters_result_and_an_example_are_given(name):
    assert list(faults(DOCUMENTED[name])) == []


def test_the_checks_find_what_is_wrong_with_a_careless_docstring():
    def careless(described, bare, *, forgotten) -> int:
        """It mentions `forgotten` only in passing.

        >>> 1 + 1
        3

        Parameters
        ----------
        described, removed : int
            Some words.
        bare : int
        """

    assert list(faults(careless)) == [
        *("no entry for bare", "no entry for forgotten"),
        *("no parameter removed", "no Returns", "no example"),
    ]
    assert "Expected:\n    3" in failed_examples("careless", careless)
