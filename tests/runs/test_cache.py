import os
import shutil
import time

import numpy as np
import pytest

from afcli.learning.config import load_config
from afcli.options import RunOptions
from afcli.simulation import simulate_ecg, write_wfdb
from afcli.stages.features import extract_features
from afcli.tables import batch, cache, extract, shards
from tests.runs.harness import shard_files, tally


def config(folder, text):
    (folder / "config.toml").write_text(text)
    return folder / "config.toml"


def test_a_second_run_computes_nothing(details, records, expected, monkeypatch):
    before = sorted(os.listdir(records))
    assert tally(details(records)[1]) == (40, 0)
    monkeypatch.setattr(batch, "open_record", None)
    monkeypatch.setattr(extract, "_RECORDS_AT_ONCE", 7)
    again, messages = details(records)
    assert (again, tally(messages)) == (expected, (0, 40))
    assert sorted(os.listdir(records)) == before


@pytest.mark.parametrize("extension", ["dat", "hea"])
def test_an_edit_that_keeps_size_and_time_is_seen(details, few, extension):
    first, _ = details(few)
    file = few / f"sim0001.{extension}"
    status = file.stat()
    edited = file.read_bytes().replace(b" 300 ", b" 200 ") if extension == "hea" else (few / "sim0002.dat").read_bytes()
    file.write_bytes(edited)
    os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert file.stat().st_size == status.st_size
    second, messages = details(few)
    assert tally(messages) == (1, 3)
    assert first != second == details(few, "--no-cache")[0]


@pytest.mark.parametrize("trusts_times", [False, True])
def test_a_record_edited_while_it_is_read_is_not_cached(classify, details, few, monkeypatch, trusts_times):
    if trusts_times:  # as it does for files that were not written just now
        monkeypatch.setattr("afcli.records.files.CLOCK_STEP_NS", 0)
        time.sleep(0.05)
    original, real_open = (few / "sim0001.dat").read_bytes(), batch.open_record

    def open_after_edit(source, options):
        shutil.copy(few / "sim0002.dat", few / "sim0001.dat")
        return real_open(source, options)

    with monkeypatch.context() as patch:
        patch.setattr(batch, "open_record", open_after_edit)
        result = classify(few)
    assert result.exit_code == 1
    assert "sim0001.hea: changed while it was being read" in result.stderr
    (few / "sim0001.dat").write_bytes(original)
    assert details(few)[0] == details(few, "--no-cache")[0]


def test_renamed_and_copied_records_are_not_computed_again(details, few):
    details(few)
    for file in list(few.glob("sim0001.*")):
        file.rename(file.with_stem("renamed"))
    shutil.copytree(few, few / "copy")
    again, messages = details(few)
    assert (again, tally(messages)) == (details(few, "--no-cache")[0], (0, 8))


def test_another_lead_is_computed_afresh(details, tmp_path):
    leads = np.vstack([simulate_ecg(rhythm, seed=1).leads_mv for rhythm in ("sinus", "af")])
    header = write_wfdb(tmp_path, "two", leads, 300)
    details(header, "--lead", 0)
    second, messages = details(header, "--lead", 1)
    assert (second, tally(messages)) == (details(header, "--lead", 1, "--no-cache")[0], (1, 0))


def test_configs_and_models_share_their_groups(run, details, mixed, tmp_path, monkeypatch):
    expected, _ = details(mixed, "--no-cache")
    run("features", mixed, "-c", config(tmp_path, 'groups = ["tq", "rr"]'))
    measured, real_measure = set(), batch.measure_strip

    def measure(record, recipe, *bounds_s):
        measured.update(group.name for group in recipe.groups)
        return real_measure(record, recipe, *bounds_s)

    monkeypatch.setattr(batch, "measure_strip", measure)
    assert tally(run("features", mixed, "-c", "fast").stderr) == (5, 0)
    assert measured == {group.name for group in load_config("fast").recipe.groups} - {"tq", "rr"}
    assert tally(run("classify", mixed, "-m", "fast").stderr) == (0, 5)
    measured.clear()
    assert (details(mixed)[0], measured) == (expected, {"findings"})


def test_other_settings_are_other_rows(run, few, tmp_path):
    assert tally(run("features", few, "-c", config(tmp_path, 'groups = ["rr"]')).stderr) == (4, 0)
    other = config(tmp_path, 'groups = ["rr"]\ndetector = "pan-tompkins"')
    assert tally(run("features", few, "-c", other).stderr) == (4, 0)


@pytest.mark.parametrize("strips_at_once", [2, 5, 256])
def test_long_records_go_through_the_cache(run, details, mixed, tmp_path, monkeypatch, strips_at_once):
    expected, _ = details(mixed, "--no-cache")
    assert b"judged in 5 windows" in expected
    monkeypatch.setattr(batch, "_STRIPS_AT_ONCE", strips_at_once)
    run("features", mixed, "-c", config(tmp_path, 'groups = ["rr"]'))
    assert [details(mixed)[0], details(mixed)[0]] == [expected] * 2


def test_array_groups_go_through_the_cache(mixed, tmp_path):
    chosen = config(tmp_path, 'groups = ["rr", "dominant_beat"]')
    extract_features(mixed / "sim0003", chosen, RunOptions(1))
    cold, warm = (extract_features(mixed, chosen, RunOptions(1)) for _ in range(2))
    assert (cold.tally.cached, warm.tally.cached) == (1, 5)
    plain = extract_features(mixed, chosen, RunOptions(1, None)).table.arrays("dominant_beat")
    assert any(map(len, plain))
    np.testing.assert_equal(warm.table.arrays("dominant_beat"), plain)


def test_an_unreadable_record_is_named_and_skipped_every_time(classify, few):
    os.truncate(few / "sim0002.dat", 100)
    for counts in [(3, 0), (0, 3)]:
        result = classify(few)
        assert (result.exit_code, tally(result.stderr)) == (1, counts)
        assert "sim0002.dat: is truncated" in result.stderr
        assert [line[:7] for line in result.stdout.splitlines()] == ["sim0001", "sim0003", "sim0004"]


@pytest.mark.parametrize("kept", [0, 3, 1000, -1])
def test_a_truncated_shard_is_recomputed_with_a_warning(details, few, kept):
    first, _ = details(few)
    [shard] = shard_files()
    shard.write_bytes(shard.read_bytes()[:kept])
    second, messages = details(few)
    assert (second, tally(messages)) == (first, (4, 0))
    assert messages.count("damaged cache shard") == 1
    assert "warning" not in details(few)[1]


def test_no_flipped_byte_gives_a_wrong_row(mixed, tmp_path, caplog):
    recipe = load_config(config(tmp_path, 'groups = ["tq"]')).recipe
    table = extract_features(mixed, tmp_path / "config.toml", RunOptions(1, None)).table
    folder, keys = tmp_path / "cache", [group.key for group in recipe.groups]
    fingerprints = {name: f"of-{name}" for name in table.rows_by_record()}
    filled = cache.Cache(folder, recipe, keys)
    filled.store(table, fingerprints)
    filled.close()
    [shard] = shard_files()
    whole = shard.read_bytes()

    def fetch():
        opened = cache.Cache(folder, recipe, keys)
        held = {name: mark for name, mark in fingerprints.items() if opened.keys_held(mark)}
        return opened.fetch(held, frozenset(keys))

    np.testing.assert_array_equal(fetch().matrix(), table.matrix())
    for position in range(len(whole)):
        damaged = bytearray(whole)
        damaged[position] ^= 1 << position % 8
        shard.write_bytes(damaged)
        caplog.clear()
        try:
            assert not len(fetch())
        except shards.LostShardError:
            assert not shard.exists()
        assert "damaged cache shard" in caplog.text, position


def test_a_shard_that_cannot_be_opened_is_kept(details, few, monkeypatch):
    first, _ = details(few)
    [shard] = shard_files()

    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(shards, "open", refuse, raising=False)
    second, messages = details(few)
    assert (second, shard.exists()) == (first, True)
    assert "permission denied; its rows will be computed again" in messages


def test_many_runs_leave_few_files(details, records, expected):
    for header in sorted(records.glob("*.hea")):
        details(header)
        assert len(shard_files()) <= 8
    together, messages = details(records)
    assert (together, tally(messages)) == (expected, (0, 40))


@pytest.mark.parametrize("step", ["column_names", "read_index", "read_shard"])
def test_a_merge_by_another_run_costs_nothing(details, few, tmp_path, monkeypatch, step):
    for header in few.glob("*.hea"):
        details(header)
    monkeypatch.setattr(shards, "_MOST_SMALL_SHARDS", 1)
    real_step = getattr(cache, step)
    monkeypatch.setattr(cache, step, lambda *args: (shards.tidy(tmp_path / "cache"), real_step(*args))[1])
    answers, messages = details(few)
    assert (answers, tally(messages), len(shard_files())) == (details(few, "--no-cache")[0], (0, 4), 1)
    assert "warning" not in messages


def test_merging_drops_doubles_and_abandoned_files(details, mixed, tmp_path):
    first, _ = details(mixed)
    [shard] = shard_files()
    for _ in range(9):
        shards.write_shard(tmp_path / "cache", shards.read_shard(shard))
    old, recent = shard.with_name(".old.partial"), shard.with_name(".recent.partial")
    recent.touch(), old.touch(), os.utime(old, (0, time.time() - 7200))
    shards.tidy(tmp_path / "cache")
    [merged] = shard_files()
    assert (len(shards.read_shard(merged)), old.exists(), recent.exists()) == (9, False, True)
    again, messages = details(mixed)
    assert (again, tally(messages)) == (first, (0, 5))


def test_the_cache_is_shown_and_cleared(run, details, few, tmp_path):
    assert "0 files" in run("cache").stdout
    details(few)
    (tmp_path / "cache" / "mine.parquet").touch()
    assert ": 1 file, " in run("cache").stdout
    assert "removed 1 file" in run("cache", "--clear").stdout
    assert (tmp_path / "cache" / "mine.parquet").exists()
    assert tally(details(few)[1]) == (4, 0)


def test_a_long_run_merges_as_it_goes(details, records, expected, monkeypatch):
    counts, real_write = [], cache.write_shard
    monkeypatch.setattr(cache, "write_shard", lambda *args: (real_write(*args), counts.append(len(shard_files()))))
    monkeypatch.setattr(cache, "_FLUSH_ROWS", 1)
    monkeypatch.setattr(cache, "_SHARDS_BETWEEN_TIDIES", 10)
    monkeypatch.setattr(extract, "_RECORDS_AT_ONCE", 1)
    assert details(records)[0] == expected
    assert (len(counts), max(counts)) == (40, 11)
