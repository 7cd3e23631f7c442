import os

import pytest

from sls_runtime.atomic import check_writable, replacing
from sls_runtime.errors import InputError


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "report"
    path.write_text("old")
    with pytest.raises(RuntimeError), replacing(path) as file:
        file.write(b"half")
        raise RuntimeError
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["report"])


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    with replacing(tmp_path / "link") as file:
        file.write(b"new")
    assert (tmp_path / "real").read_text() == "new"


def test_unwritable_paths(tmp_path):
    source = tmp_path / "f.cnf"
    source.touch()
    for path in (tmp_path, tmp_path / "absent" / "report", source):
        with pytest.raises(InputError, match="cannot write"):
            check_writable(path, source)
