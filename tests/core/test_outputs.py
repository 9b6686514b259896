"""What any command gets from the host: outputs that are all or none, and traceable messages."""

import json
import os
import shlex
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.made_up import MadeUp
from transitplan_core import (
    Host,
    InputError,
    JsonSettings,
    Notice,
    ShellCommand,
    all_or_none,
    command,
    hookimpl,
    read_feed,
    show,
    write_json,
    write_text,
)


def host_with(work, **options):
    """A host whose command `go` calls `work(settings)`."""

    @command(JsonSettings, **options)
    def go(host, settings):
        """Do the work."""
        return work(settings)

    return Host([SimpleNamespace(register_commands=hookimpl(lambda: [go]))], installed=False)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def write_all(tmp_path):
    """Writes every kind of output, over earlier ones and in new places."""
    feed = read_feed(MadeUp().trips(end="06:10").write(tmp_path))
    earlier = feed.with_files({"agency.txt": b"earlier"})
    for name in ("old.zip", "old"):
        earlier.write(tmp_path / name)
    (tmp_path / "old.txt").write_text("earlier")

    def write():
        for name in ("old.zip", "old", "new.zip", "new", "deep/er/new"):
            feed.write(tmp_path / name)
        for text in ("first", "second"):
            write_text(tmp_path / "old.txt", text)
            assert (tmp_path / "old.txt").read_text() == text

    return write


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize(
    ("error", "status"), [(InputError("No."), 2), (MemoryError(), 2), (KeyboardInterrupt(), 130)]
)
def test_a_command_that_fails_leaves_everything_as_it_was(
    cli, write_all, tmp_path, monkeypatch, error, status, has_links
):
    def fail(*_):
        raise error

    def refuse(*_):
        raise PermissionError

    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    before = contents(tmp_path)
    cli("go", host=host_with(lambda _: (write_all(), fail())), status=status)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("status", [0, 1, 130])
def test_a_command_that_ends_keeps_its_outputs_and_nothing_else(cli, write_all, tmp_path, status):
    cli("go", host=host_with(lambda _: write_all() or status), status=status)
    assert (tmp_path / "old.txt").read_text() == "second"
    assert contents(tmp_path / "old")[tmp_path / "old" / "agency.txt"].startswith(b"agency_id")
    assert not list(tmp_path.rglob(".*"))


def test_a_server_keeps_what_it_has_saved(cli, tmp_path):
    def serve(_):
        write_text(Path("saved.toml"), "kept")
        raise KeyboardInterrupt

    cli("go", host=host_with(serve, keeps_writes=True), status=130)
    assert (tmp_path / "saved.toml").read_text() == "kept"


def test_a_reader_who_closes_the_pipe_loses_no_output(tmp_path):
    with pytest.raises(BrokenPipeError), all_or_none():
        write_text(tmp_path / "out.txt", "kept")
        raise BrokenPipeError
    assert (tmp_path / "out.txt").read_text() == "kept"


def test_an_output_that_cannot_be_put_back_is_named_with_its_copy(tmp_path):
    (path := tmp_path / "out.txt").write_text("earlier")
    with pytest.raises(InputError, match="could not be taken back") as caught, all_or_none():
        write_text(path, "later")
        path.unlink()
        path.mkdir()
        raise InputError("No.")
    (copy,) = tmp_path.glob(".*")
    assert copy.read_text() == "earlier" and str(copy) in str(caught.value)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is always full")
def test_a_full_disk_for_the_last_output_takes_back_the_first(cli, tmp_path):
    feed = MadeUp().trips().write(tmp_path)
    ran = cli("lines --diagram line.svg --json /dev/full", feed, status=2)
    assert ran.says("No space left") and not (tmp_path / "line.svg").exists()


@pytest.mark.parametrize("name", ["x" * 300, "loop"])
def test_a_name_that_no_file_can_have_is_refused(cli, tmp_path, name):
    feed = MadeUp().trips().write(tmp_path)
    (tmp_path / "loop").symlink_to("loop")
    assert cli("lines --json", name, feed, status=2).says("no file can have this name")
    assert cli("lines", name, status=2).says("no file can have this name")


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("passing", "Brich"),
        ("passing_1", "Brich"),
        ("express_track", "Ash..Brich"),
        ("route", "Q"),
        ("from", "Brich"),
        ("to", "Brich"),
        ("date", "2031-01-06"),
        ("window", "02:00-03:00"),
        ("json", "feed.zip/out.json"),
    ],
)
def test_an_error_names_the_settings_file_only_if_the_value_came_from_it(cli, tmp_path, key, value):
    MadeUp().both_ways().write(tmp_path)
    (tmp_path / "my.toml").write_text(f'source = "feed.zip"\nmargin = 0\n{key} = "{value}"')
    said = cli("check --config my.toml", status=2).err
    assert f"my.toml: {key}" in said or f"my.toml gives {key} = {value}." in said
    typed = cli(f"check --config my.toml --{key.replace('_', '-')}", value, status=2)
    assert "my.toml" not in typed.err


def test_a_missing_feed_is_traced_to_the_settings_file(cli, tmp_path):
    (tmp_path / "my.toml").write_text('source = "gone.zip"')
    assert cli("lines --config my.toml", status=2).says("my.toml gives source = gone.zip")


def notes(count):
    return [Notice("small", f"Note {number}.") for number in range(count)]


def showing(warnings):
    def work(settings):
        write_json(settings, {}, warnings)
        show(settings, [], warnings)

    return host_with(work)


def test_the_warnings_that_could_change_the_advice_come_first_and_are_never_folded(cli):
    doubt = Notice("big", "Doubt.", "doubt", trips=["t1"], rows=[14])
    host = showing([*notes(4), "Plain.", Notice("some", "Caution.", "caution"), doubt, "Plain."])
    ran = cli("go --json -", host=host)
    *shown, fold = ran.err.splitlines()
    assert shown == ["Warning: Doubt.", "Warning: Plain.", "Warning: Caution."]
    assert fold.startswith("Notes: 4 ") and "--all-warnings" in fold
    assert [each["code"] for each in ran.json["notices"]] == [
        *["small"] * 4,
        "other",
        "some",
        "big",
    ]
    assert ran.json["notices"][-1] == json.loads(json.dumps(doubt.to_json()))
    assert cli("go --all-warnings", host=host).err.count("Warning: Note") == 4


def test_three_notes_are_just_printed(cli):
    assert cli("go", host=showing(notes(3))).err.count("Warning: Note") == 3


@pytest.mark.skipif(sys.platform == "win32", reason="shlex reads a POSIX shell's quoting")
def test_a_command_to_paste_is_one_line_that_gives_back_its_words(cli):
    words = ["transitplan", "check", "my feed's.zip", "--passing", "St. A & B,$C;" * 20]
    host = host_with(lambda settings: show(settings, [ShellCommand(*words)]))
    (line,) = cli("go", host=host).out.splitlines()
    assert shlex.split(line) == words
