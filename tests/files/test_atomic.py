import errno
import os
import stat

import pytest

from omsdp.files.atomic import remove_drafts, write_file, write_files


def test_text_bytes_and_pieces_are_written_unchanged(tmp_path):
    write_files({tmp_path / "a": "é\r\n", tmp_path / "b": b"\0", tmp_path / "c": iter("xy")})
    written = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert written == {"a": b"\xc3\xa9\r\n", "b": b"\0", "c": b"xy"}


def test_a_full_disk_leaves_every_file_as_it_was(tmp_path):
    def filling():
        yield "half"
        raise OSError(errno.ENOSPC, "No space left on device")

    first, second = tmp_path / "first", tmp_path / "second"
    write_files({first: "old", second: "old"})
    with pytest.raises(OSError, match="No space left") as caught:
        write_files({first: "new", second: filling()})
    assert caught.value.filename == str(second)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old", "old"]


def test_a_link_and_its_targets_permissions_are_kept(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    write_file(link, "new")
    assert link.is_symlink()
    assert (target.read_text(), stat.S_IMODE(target.stat().st_mode)) == ("new", 0o600)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_file(pipe, "text")
        assert reader.read() == b"text"
    assert pipe.is_fifo()


def test_only_the_drafts_of_dead_writers_are_removed(tmp_path):
    names = [f".omsdp-{pid}-0123abcd.tmp" for pid in (999_999_999, os.getpid(), "other")]
    for name in names:
        (tmp_path / name).touch()
    remove_drafts(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == set(names[1:])
