import errno
import os
import stat
from types import SimpleNamespace

import pytest
from windows_kit import open_in_excel

from dircomm import host
from dircomm.errors import InputError, InUseError, UnavailableError
from dircomm.outputs.atomic_files import atomic_write
from dircomm.outputs.destinations import check_out

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "out.csv"
    path.write_bytes(b"old")
    return path


def write(path, error=None):
    with atomic_write(path) as file:
        file.write(b"new")
        if error:
            raise error


def test_old_contents_stay_until_the_block_ends(old):
    with atomic_write(old) as file:
        file.write(b"new")
        file.flush()
        assert old.read_bytes() == b"old"
    assert old.read_bytes() == b"new"
    assert list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize("error", [KeyboardInterrupt(), FileNotFoundError(errno.ENOENT, "gone")])
def test_an_error_passes_unchanged_and_leaves_no_trace(old, error):
    with pytest.raises(type(error)):
        write(old, error)
    assert old.read_bytes() == b"old"
    assert list(old.parent.iterdir()) == [old]


def test_a_disk_found_full_at_the_sync_keeps_the_old_file(old, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(UnavailableError, match=r"out\.csv: no space left"):
        write(old)
    assert old.read_bytes() == b"old"
    assert list(old.parent.iterdir()) == [old]


def test_a_file_that_is_open_in_excel_is_named_and_kept(old):
    with open_in_excel(old), pytest.raises(InUseError, match=r"out\.csv: .* Excel.* Close it"):
        write(old)
    assert old.read_bytes() == b"old"
    assert list(old.parent.iterdir()) == [old]


def test_a_file_that_a_scanner_holds_for_a_moment_is_replaced(old):
    with open_in_excel(old, refusals=2):
        write(old)
    assert old.read_bytes() == b"new"


def test_on_windows_an_open_file_is_refused_before_the_work(old, monkeypatch):
    monkeypatch.setattr(host, "sys", SimpleNamespace(platform="win32"))
    check_out(old)
    check_out(old.with_name("new.csv"))
    with open_in_excel(old), pytest.raises(InUseError):
        check_out(old)
    assert {path.name: path.read_bytes() for path in old.parent.iterdir()} == {"out.csv": b"old"}


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("missing/out.csv", "there is no folder"),
        ("out.csv/inner.csv", "there is no folder"),
        ("", "is a folder"),
        ("new/", "is a folder"),
        ("x" * 300, "Cannot write"),
    ],
    ids=["missing folder", "file as folder", "folder", "trailing slash", "long name"],
)
def test_a_bad_path_is_the_users_fault(old, name, message):
    with pytest.raises(InputError, match=message):
        write(f"{old.parent}/{name}")


@posix
def test_permissions_are_those_of_an_ordinary_write(old, tmp_path):
    write(tmp_path / "fresh.csv")
    assert (tmp_path / "fresh.csv").stat().st_mode == old.stat().st_mode
    old.chmod(0o600)
    write(old)
    assert stat.S_IMODE(old.stat().st_mode) == 0o600


@posix
def test_a_link_stays_a_link(old, tmp_path):
    link = tmp_path / "latest.csv"
    link.symlink_to(old.name)
    write(link)
    assert link.is_symlink()
    assert old.read_bytes() == b"new"


@posix
def test_a_named_pipe_is_written_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write(pipe)
        assert reader.read() == b"new"
    assert pipe.is_fifo()


@posix
def test_a_descriptor_that_appends_keeps_what_came_before(old):
    with old.open("ab") as log:
        write(f"/dev/fd/{log.fileno()}")
    assert old.read_bytes() == b"oldnew"


@posix
def test_dev_stdout_is_standard_output(capfd):
    write("/dev/stdout")
    assert capfd.readouterr().out == "new"
