import numpy as np
import pytest

from afcli.signal.filters import ECG_BAND, Band, band_pass, band_pass_in_steps
from afcli.signal.steps import in_lockstep, shared_call


def results_in_step(works):
    results = {}

    def keep(index, work):
        try:
            results[index] = yield from work
        except ValueError as error:
            results[index] = error

    in_lockstep(keep(index, work) for index, work in enumerate(works))
    return [results[index] for index in range(len(works))]


@pytest.mark.parametrize("band", [ECG_BAND, Band(None, 30.0)])
def test_a_strip_is_filtered_the_same_alone_and_among_others(band):
    rng = np.random.default_rng(0)
    kinds = [(9000, 300), (8950, 300), (5000, 500), (1280, 128), (9000, 250)] * 11
    strips = [(rng.normal(size=length).astype(np.float32), fs) for length, fs in kinds]
    together = results_in_step([band_pass_in_steps(samples, fs, band) for samples, fs in strips])
    for (samples, fs), filtered in zip(strips, together, strict=True):
        assert np.array_equal(filtered, band_pass(samples, fs, band))


def test_only_equal_shapes_and_settings_share_a_call():
    calls = []

    def scaled(rows, factor):
        calls.append((rows.shape, factor))
        return rows * factor

    kinds = [(3, 2), (3, 2), (4, 2), (3, 5), (3, 2)]
    works = [shared_call(scaled, np.full(size, index), factor=factor) for index, (size, factor) in enumerate(kinds)]
    assert [each.tolist() for each in results_in_step(works)] == [[0] * 3, [2] * 3, [4] * 4, [15] * 3, [8] * 3]
    assert sorted(calls) == [((1, 3), 5), ((1, 4), 2), ((3, 3), 2)]


def test_an_error_in_a_shared_call_reaches_only_the_strip_that_caused_it():
    def roots(rows):
        if (rows < 0).any():
            raise ValueError("negative")
        return np.sqrt(rows)

    first, bad, last = results_in_step([shared_call(roots, np.array([value])) for value in (4.0, -1.0, 9.0)])
    assert (first.tolist(), str(bad), last.tolist()) == ([2], "negative", [3])
