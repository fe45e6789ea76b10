import errno
import fcntl
from pathlib import Path

import pytest

from hpcopt.errors import InputError
from hpcopt.storage import lock
from hpcopt.storage.lock import FolderLock


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(lock, "_BEAT_S", 0.02)
    monkeypatch.setattr(lock, "_DYING_S", 0.05)


@pytest.fixture(params=["flock", "no flock"])
def file_system(request, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "")

    if request.param == "no flock":
        monkeypatch.setattr(fcntl, "flock", unsupported)


@pytest.mark.usefixtures("file_system")
def test_a_live_holder_keeps_others_out_until_it_lets_go():
    first = FolderLock(Path())
    with pytest.raises(InputError, match=r"another run is using this folder \(process \d+ on"):
        FolderLock(Path())
    first.release()
    FolderLock(Path()).release()


@pytest.mark.usefixtures("file_system")
def test_the_record_of_a_dead_holder_on_another_node_blocks_no_one(monkeypatch):
    monkeypatch.setattr(lock, "_WATCH_S", 0.1)
    Path(".lock").write_text("some-other-node 4242 17")
    held = FolderLock(Path())
    assert "some-other-node" not in Path(".lock").read_text()
    held.release()


def test_a_live_holder_on_another_node_is_seen_where_flock_is_local_to_each(monkeypatch):
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    first = FolderLock(Path())
    monkeypatch.setattr(lock.socket, "gethostname", lambda: "second-node")
    with pytest.raises(InputError, match="another run"):
        FolderLock(Path())
    first.release()
