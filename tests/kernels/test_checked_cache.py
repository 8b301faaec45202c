"""Whatever befalls the cache of compiled kernels, a run succeeds and the next finds it whole."""

import errno
import os
import random
import shutil
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import event

from dircomm.kernels.jit import allocating_kernel, kernel


def total(values):
    result = 0
    for k in range(len(values)):
        result += values[k]
    return result


def compiles(decorator=kernel, dtype=np.int32):
    """Run `total` as a new process would, and say whether it had to be compiled."""
    total.__qualname__ = "total"
    with event.install_recorder("numba:compile") as recorder:
        assert decorator(total)(np.array([1, 2, 4], dtype)) == 7
    return bool(recorder.buffer)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def flip(content, place):
    return content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]


DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeros": lambda content: bytes(len(content)),
    "garbage": lambda content: random.Random(0).randbytes(len(content)),
    "a bit at the start": lambda content: flip(content, 0),
    "a bit near the start": lambda content: flip(content, 300),  # in a data file, machine code
    "a bit in the middle": lambda content: flip(content, len(content) // 2),
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_file_is_written_again(cache, ending, damage):
    assert compiles()
    (path,) = cache.rglob(f"*.{ending}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_the_cache_of_an_allocating_kernel_heals_too(cache):
    assert compiles(allocating_kernel)
    (path,) = cache.rglob("*.nbc")
    path.write_bytes(flip(path.read_bytes(), 2000))
    assert [compiles(allocating_kernel), compiles(allocating_kernel)] == [True, False]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_an_unreadable_file_is_written_again(cache, ending, monkeypatch):
    def refuse(path):
        if path.suffix == f".{ending}":
            raise OSError(errno.EIO, "Input/output error")
        return read(path)

    read = Path.read_bytes
    assert compiles()
    with monkeypatch.context() as patch:
        patch.setattr(Path, "read_bytes", refuse)
        assert compiles()
    assert not compiles()


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_folder_in_place_of_a_file_costs_only_time(cache, ending):
    assert compiles()
    (path,) = cache.rglob(f"*.{ending}")
    path.unlink()
    path.mkdir()
    assert compiles()


def test_code_for_other_types_is_not_run(cache):
    assert [compiles(dtype=np.int32), compiles(dtype=np.float64)] == [True, True]
    first, second = sorted(cache.rglob("*.nbc"))
    shutil.copy(second, first)
    assert [compiles(), compiles()] == [True, False]


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS, errno.EACCES])
def test_a_folder_that_takes_no_file_costs_only_time(cache, code, monkeypatch):
    def refuse(source, target):
        raise OSError(code, os.strerror(code))

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", refuse)
        assert [compiles(), compiles()] == [True, True]
    assert not [path for path in cache.rglob("*") if path.is_file()]
    assert [compiles(), compiles()] == [True, False]


def test_with_no_writable_folder_every_run_compiles(monkeypatch):
    def refuse(path, exist_ok):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(os, "makedirs", refuse)
    assert [compiles(), compiles()] == [True, True]
