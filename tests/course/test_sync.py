import pytest

import se_lite.course.sync
from se_lite.course.sync import MANIFEST, sync
from se_lite.errors import InputError


def contents(folder):
    files = [file for file in folder.rglob("*") if file.is_file() and file.name != MANIFEST]
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def test_only_untouched_files_are_updated_or_removed(tmp_path):
    sync(tmp_path, dict.fromkeys(["a/same", "edited", "old", "old-edited", "deleted"], b"1"))
    for name in ("edited", "old-edited", "notes", "new"):
        (tmp_path / name).write_bytes(b"mine")
    (tmp_path / "deleted").unlink()
    for _ in range(2):
        kept = sync(tmp_path, dict.fromkeys(["a/same", "edited", "deleted", "new"], b"2"))
        assert kept == ["edited", "new"]
        mine = dict.fromkeys(["edited", "old-edited", "notes", "new"], b"mine")
        assert contents(tmp_path) == mine | {"a/same": b"2", "deleted": b"2"}


def test_an_interrupted_run_resumes(tmp_path, monkeypatch):
    sync(tmp_path, {"a": b"1", "b": b"1"})
    write = se_lite.course.sync.write_atomic

    def stop_at_b(path, *arguments, **options):
        if path.name == "b":
            raise KeyboardInterrupt
        write(path, *arguments, **options)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(se_lite.course.sync, "write_atomic", stop_at_b)
        sync(tmp_path, {"a": b"2", "b": b"2"})
    assert sync(tmp_path, {"a": b"3", "b": b"3"}) == []
    assert contents(tmp_path) == {"a": b"3", "b": b"3"}


@pytest.mark.parametrize("damage", [b"", b"[]", b"\xff", b'{"format": 1, "files": 3}'])
def test_with_a_damaged_manifest_nothing_is_replaced(tmp_path, damage):
    sync(tmp_path, {"a": b"1"})
    (tmp_path / MANIFEST).write_bytes(damage)
    assert sync(tmp_path, {"a": b"2"}) == ["a"]
    assert contents(tmp_path) == {"a": b"1"}


def test_a_newer_manifest_is_refused(tmp_path):
    (tmp_path / MANIFEST).write_text('{"format": 2}')
    with pytest.raises(InputError, match="newer se-lite"):
        sync(tmp_path, {})


def test_sets_with_their_own_manifests_share_a_folder(tmp_path):
    sync(tmp_path, {"a": b"1"}, manifest="records/a.json")
    sync(tmp_path, {"b": b"1"})
    assert sync(tmp_path, {"a": b"2"}, manifest="records/a.json") == []
    assert [(tmp_path / name).read_bytes() for name in "ab"] == [b"2", b"1"]
