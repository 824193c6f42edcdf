"""A table's clocks, counter, stated rate and `--fs`, weighed together."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from afcli.records.sampling.clocks import Clock
from afcli.records.sampling.counters import Counter
from afcli.records.sampling.evidence import Evidence, settle_sampling

UNIX_S = 1_700_000_000
RATES = st.sampled_from([100, 125, 128, 130, 200, 250, 256, 360, 500, 512, 1000])
SEEDS = st.integers(0, 2**32 - 1)


def reader(values):
    return lambda start, stop: np.asarray(values[start:stop], float)


def settle(*clocks, counts=None, stated_fs=None, given_fs=None, unit_s=1.0, titles=("first", "second")):
    notes = []
    clocks = [
        Clock(reader(ticks), len(ticks), unit_s, False, title) for ticks, title in zip(clocks, titles, strict=False)
    ]
    counters = [] if counts is None else [Counter(reader(counts), len(counts))]
    return *settle_sampling("r.csv", Evidence(clocks, counters, stated_fs), given_fs, notes), notes


def kept_samples(rng, fs, packet, loss, duration_s=60):
    """The numbers of the samples that arrive. The first and last packets always do."""
    packets = max(duration_s * fs // packet, 60)
    is_lost = rng.random(packets) < loss
    is_lost[:5] = is_lost[-5:] = False
    return np.flatnonzero(np.repeat(~is_lost, packet))


def gaps_in(kept):
    return {int(row) + 1: int(step) - 1 for row, step in enumerate(np.diff(kept)) if step > 1}


def arrivals(rng, kept, fs, packet, jitter_s, spacing_s):
    """A packet is stamped when it arrives, after its last sample and after the packet before it."""
    number = kept // packet
    late_s = rng.uniform(0, jitter_s, number[-1] + 1)
    return UNIX_S + np.maximum.accumulate((number + 1) * packet / fs + late_s[number] + kept % packet * spacing_s)


@given(
    SEEDS,
    RATES,
    st.integers(4, 200),
    st.sampled_from([0, 0.01, 0.1, 0.3]),
    st.floats(-2e-3, 2e-3),
    st.sampled_from([3, 6]),
)
def test_a_sensors_clock_gives_its_rate_and_every_gap(seed, fs, packet, loss, drift, digits):
    kept = kept_samples(np.random.default_rng(seed), fs, packet * (1 + (digits == 3 and fs > 250)), loss)
    found_fs, gaps, notes = settle(np.round(kept / (fs * (1 + drift)), digits))
    assert found_fs == pytest.approx(fs * (1 + drift), rel=1e-3 if digits == 3 else 1.1e-4)
    assert gaps.keys() == gaps_in(kept).keys()
    assert all(abs(gaps[row] - count) <= (digits == 3) for row, count in gaps_in(kept).items())
    assert len(notes) == bool(gaps)


@given(SEEDS, RATES, st.integers(2, 200), st.floats(0, 0.3), st.sampled_from([0, 2e-5, 2e-4]), st.booleans())
def test_packets_of_any_size_stamped_on_arrival_lose_nothing(seed, fs, packet, jitter_s, spacing_s, is_stated):
    rng = np.random.default_rng(seed)
    stamps = arrivals(rng, kept_samples(rng, fs, packet, 0), fs, packet, jitter_s, spacing_s)
    found_fs, gaps, _ = settle(stamps, stated_fs=fs if is_stated else None)
    assert (found_fs, gaps) == (pytest.approx(fs, rel=2e-3), {})


@given(SEEDS, RATES, st.floats(0.06, 1), st.floats(0, 0.3), st.sampled_from([0, 2e-4]), st.sampled_from([0.02, 0.1]))
def test_lost_packets_show_through_the_jitter(seed, fs, packet_s, jitter, spacing_s, loss):
    rng, packet = np.random.default_rng(seed), round(packet_s * fs)
    kept = kept_samples(rng, fs, packet, loss)
    found_fs, gaps, _ = settle(arrivals(rng, kept, fs, packet, jitter * packet_s, spacing_s))
    assert (found_fs, gaps) == (pytest.approx(fs, rel=0.01), gaps_in(kept))


@given(SEEDS, RATES, st.integers(1, 100), st.floats(0, 1), st.sampled_from([0.02, 0.1, 0.3]))
def test_losses_under_any_jitter_are_found_or_doubted(seed, fs, packet, jitter_s, loss):
    rng = np.random.default_rng(seed)
    kept = kept_samples(rng, fs, packet, loss)
    found_fs, gaps, notes = settle(arrivals(rng, kept, fs, packet, jitter_s, 0), stated_fs=fs)
    is_right = found_fs == pytest.approx(fs, rel=0.01) and len(kept) + sum(gaps.values()) == pytest.approx(
        kept[-1], rel=0.02
    )
    assert is_right or any("unseen" in note for note in notes)


@given(SEEDS, st.sampled_from([16, 201, 256, 65536, 2**32]), st.sampled_from([1, 2]), st.integers(1, 3), st.booleans())
def test_a_counter_that_wraps_gives_the_gaps(seed, cycle, step, per_count, has_clock):
    rng = np.random.default_rng(seed)
    kept = kept_samples(rng, 250, per_count, 0.02)
    counts = (kept // per_count + rng.integers(cycle)) % cycle * step
    clocks = [UNIX_S + kept // 30 * 0.12 + rng.uniform(0, 0.05, 10_000)[kept // 30]] * has_clock
    found_fs, gaps, notes = settle(*clocks, counts=counts, stated_fs=250)
    assert (found_fs, gaps) == (pytest.approx(250, rel=1e-3), gaps_in(kept))
    assert notes == [f"{sum(gaps.values()) / found_fs:.1f} s are missing where the counter skips"]


@given(SEEDS, st.integers(1, 5), st.integers(0, 250))
def test_the_clock_tells_how_often_the_counter_wrapped_in_a_gap(seed, cycles, rest):
    rng = np.random.default_rng(seed)
    kept = np.delete(np.arange(15_000), slice(4000, 4000 + 256 * cycles + rest))
    stamps = UNIX_S + kept / 250 + rng.uniform(0, 0.03, len(kept))
    ((row, count),) = settle(np.maximum.accumulate(stamps), counts=kept % 256, stated_fs=250)[1].items()
    assert (row, count) == (pytest.approx(4000, abs=0 if rest else 10), 256 * cycles + rest)


@given(RATES, st.sampled_from([(16, 1e-3), (24, 1e-6), (32, 1e-6)]), st.integers(10, 50))
def test_a_clock_that_overflows_in_a_gap(fs, register, at_s):
    bits, unit_s = register
    kept = np.delete(np.arange(60 * fs), slice(at_s * fs, (at_s + 1) * fs))
    ticks = (np.round((kept / fs - at_s - 0.5) / unit_s)) % 2**bits
    assert settle(ticks, unit_s=unit_s)[:2] == (fs, {at_s * fs: fs})


def test_the_ganglions_counter_skips_in_every_cycle():
    counts = np.tile(np.append(0, np.repeat(np.arange(101, 201), 2)), 20)
    assert settle(counts=counts, stated_fs=200) == (200, {}, [])
    assert settle(counts=np.delete(counts, slice(11, 15)), stated_fs=200)[1] == {11: 4}


@pytest.mark.parametrize(
    "counts",
    [
        [*range(5000), *range(3000), *range(900)],
        [*range(500), 501, 500, *range(502, 900)],
        [*range(500), *range(498, 900)],
    ],
)
def test_a_counter_that_starts_again_or_is_out_of_order_loses_nothing(counts):
    assert settle(counts=counts, stated_fs=200) == (200, {}, [])


@pytest.mark.parametrize("titles", [("phone time", "sensor time"), ("time 1", "time 2")])
def test_an_even_clock_is_believed_before_one_that_lags(titles):
    even = np.arange(39_000) / 130
    lagging = even + np.cumsum(
        np.repeat(np.random.default_rng(0).uniform(0.06, 0.3, 535), 73)[:39_000] * (np.arange(39_000) % 73 == 72)
    )
    fs, gaps, (note,) = settle(lagging, even, titles=titles)
    assert (fs, gaps) == (130, {})
    assert note.endswith(f" s: believed {titles[1]}")


def test_the_host_tells_how_long_a_sensor_that_started_again_was_off():
    rows = np.arange(10_000)
    host, sensor = rows / 250 + 20 * (rows >= 6000), rows % 6000 / 250
    assert settle(host, sensor, titles=("phone", "sensor"))[:2] == (250, {6000: 5000})


@pytest.mark.parametrize("first", [0, 100, 249])
def test_stamps_of_whole_seconds(first):
    assert settle(np.arange(first, 10_000) // 250.0) == (250, {}, [])


@pytest.mark.parametrize(
    ("stamps", "given_fs", "fs", "note"),
    [
        ("even", None, 200, "the file states 250 Hz, but its even time column was believed: read at 200 Hz (see --fs)"),
        ("even", 300, 300, "the time column gives 200 Hz, but --fs was believed: read at 300 Hz"),
        (
            "bunched",
            None,
            250,
            "the time column gives 200 Hz, but the file was believed: samples may be missing unseen",
        ),
        ("bunched", 300, 300, "the file gives 250 Hz, but --fs was believed: read at 300 Hz"),
    ],
)
def test_it_says_which_rate_was_believed(stamps, given_fs, fs, note):
    rows = np.arange(12_000)
    times_s = rows / 200 if stamps == "even" else rows // 16 * 0.08 + rows % 16 * 2e-4
    assert settle(times_s, stated_fs=250, given_fs=given_fs) == (fs, {}, [note])


def test_a_clock_that_changes_its_pace_is_doubted():
    (note,) = settle(np.cumsum(np.repeat([1 / 250, 1 / 200], 10_000)))[2]
    assert note.startswith("the times keep no steady rate")


def test_a_long_clock_is_fitted_in_sections(monkeypatch):
    monkeypatch.setattr("afcli.records.sampling.clocks._SECTION_ROWS", 20_000)
    kept = np.delete(np.arange(80_200), [*range(20_000, 20_100), *range(60_099, 60_199)])
    assert settle(kept / 250)[:2] == (250, gaps_in(kept))
