import csv
import io

import numpy as np
import pytest

from afcli.errors import FileError
from tests.records import samples
from tests.records.samples import apple_text, assert_signal, ecg_mv, open_path, write

WATCH_MV = ecg_mv(512.508, 2)
POLAR_MV = ecg_mv(130, 20)
POLAR_S = np.arange(len(POLAR_MV)) / 129.94
POLAR_FORMS = [samples.polar_sensor_text, samples.polar_app_text]


@pytest.mark.parametrize("locale", ["en", "de"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_apple_export(tmp_path, locale, encoding):
    write(tmp_path / "renamed.csv", apple_text(WATCH_MV, 512.508, locale), encoding)
    record = open_path(tmp_path)
    assert_signal(record, WATCH_MV, 512.508)
    assert (record.lead.fs, record.lead.name, record.notes) == (512.508, "I", ())


@pytest.mark.parametrize("rate", ["512,508 Гц", "512.508ヘルツ", "512.508 赫兹", "512,508 hertsiä", "512.508 เฮิรตซ์"])
def test_apple_export_in_other_languages(tmp_path, rate):
    text = apple_text(WATCH_MV, 1, "de").replace("1\u00a0Hertz", rate).replace("\n-", "\n\u2212")
    text = text.replace("Name", "名前").replace("Geburtstag", "生年月日")
    assert_signal(open_path(write(tmp_path / "r.csv", text)), WATCH_MV, 512.508)


@pytest.mark.parametrize("locale", ["en", "de"])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_apple_export_saved_from_a_spreadsheet(tmp_path, locale, delimiter):
    rows = [[*row, "", "", ""][:3] for row in csv.reader(apple_text(WATCH_MV, 512.508, locale).splitlines())]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    assert_signal(open_path(write(tmp_path / "r.csv", text.getvalue())), WATCH_MV, 512.508)


@pytest.mark.parametrize("locale", ["en", "de"])
def test_damaged_apple_export_never_shows_the_person(tmp_path, locale):
    whole = apple_text(WATCH_MV[:200], 512.508, locale).splitlines(keepends=True)
    damaged = [whole[:count] for count in range(1, 14)] + [whole[:count] + whole[13:] for count in range(1, 13)]
    for lines in [*damaged, whole + whole, whole[1:]]:
        path = write(tmp_path / "r.csv", "".join(lines))
        for options in ({}, {"fs": 512, "unit": "uV"}, {"fs": 512, "lead": "V9"}):
            try:
                shown = repr(open_path(path, **options))
            except FileError as error:
                shown = error.cause
            assert "quill" not in shown.lower()
            assert f"{samples.BIRTH_YEAR}'" not in shown


@pytest.mark.parametrize("form", POLAR_FORMS)
def test_polar_log(tmp_path, form):
    record = open_path(write(tmp_path / "r.txt", form(POLAR_MV, POLAR_S)))
    assert_signal(record, POLAR_MV, 129.94)
    assert (len(record.leads), record.notes) == (1, ())


def test_polar_marker_with_commas(tmp_path):
    text = samples.polar_app_text(POLAR_MV, POLAR_S).replace(",72,833", ",72,833,stairs,dizzy")
    assert_signal(open_path(write(tmp_path / "r.csv", text)), POLAR_MV, 129.94)


def test_polar_log_in_unstated_microvolts(tmp_path):
    text = samples.polar_app_text(np.round(POLAR_MV * 1000), POLAR_S).replace(".000", "")
    assert_signal(open_path(write(tmp_path / "r.csv", text)), POLAR_MV, 129.94)


@pytest.mark.parametrize("form", POLAR_FORMS)
@pytest.mark.parametrize("fault", ["packet stamps", "late packet", "early packet", "clock reset", "jitter"])
def test_polar_stamps_that_repeat_or_step_back(tmp_path, form, fault):
    times_s, packet = POLAR_S + 60, np.arange(len(POLAR_S)) // 73
    times_s = {
        "packet stamps": times_s[packet * 73],
        "late packet": times_s + 0.4 * (packet == 9),
        "early packet": times_s - 0.4 * (packet == 9),
        "clock reset": times_s - 30 * (packet > 9),
        "jitter": times_s + np.random.default_rng(0).uniform(0, 0.08, 36)[packet],
    }[fault]
    record = open_path(write(tmp_path / "r.csv", form(POLAR_MV, times_s)))
    assert record.lead.fs == pytest.approx(129.94, rel=0.003)
    np.testing.assert_allclose(record.lead.read_all(), POLAR_MV, atol=1e-5)


@pytest.mark.parametrize("form", POLAR_FORMS)
def test_lost_packets_become_gaps(tmp_path, form):
    kept = ~np.isin(np.arange(len(POLAR_S)) // 73, [5, 7, 20, 21, 22])
    record = open_path(write(tmp_path / "r.csv", form(POLAR_MV[kept], POLAR_S[kept])))
    assert_signal(record, np.where(kept, POLAR_MV, np.nan), 129.94)
    assert record.notes == ("2.8 s are missing where the times jump",)


def test_a_jump_of_years_is_refused(tmp_path):
    text = samples.polar_app_text(POLAR_MV, POLAR_S + 1e8 * (POLAR_S > 10))
    with pytest.raises(FileError, match="gaps"):
        open_path(write(tmp_path / "r.csv", text))
