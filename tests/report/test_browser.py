"""The pages in headless Chromium. A script added to a copy of a page acts as the reader, and reports what it sees."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import afcli
from afcli.report.entries import Entry
from afcli.report.folder import write_page
from afcli.report.index_page import index_page
from afcli.report.pages import ModelFacts
from afcli.simulation import simulate_ecg, write_wfdb
from tests.report.reading import rows_of

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1100,900 --dump-dom"
)
# With its slash, the name is a folder and a file.
MARKUP_NAME = "<b>&amp;\"'</script><img src=x onerror=document.title=1><!--"
MARKUP_LABEL = "<u>mine</u>"
READER = """
const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const names = () => all("tr.record").map((row) => row.cells[1].textContent);
const sort = (field) => (one(`[data-field=${field}] button`).click(), names());
const tick = (name) => (one(`[name=${name}]`).click(), names());
const type = (name, value) => {
  Object.assign(one(`[name=${name}]`), { value }).dispatchEvent(new Event("input", { bubbles: true }));
  return names();
};
const only = (name, value) => [type(name, value), type(name, "")][0];
"""

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs chromium on the PATH")


def seen(page, expression, profile, address=""):
    copy = page.with_name("probe.html")
    script = f"<script>{{{READER} document.body.dataset.seen = JSON.stringify({expression}); }}</script>"
    copy.write_text(page.read_text("utf-8").replace("</body>", f"{script}</body>"), "utf-8")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [CHROMIUM, *FLAGS.split(), *as_root, f"--user-data-dir={profile}", copy.as_uri() + address]
    dom = subprocess.run(command, capture_output=True, check=True, encoding="utf-8", timeout=120).stdout
    return json.loads(html.unescape(re.search(r'data-seen="([^"]*)"', dom)[1]))


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("browser")
    afcli.simulate(folder, 12, seed=3)
    write_wfdb(folder, MARKUP_NAME, simulate_ecg("af", seed=1), lead_names=["<s>II</s>"])
    write_wfdb(folder, "flat", 0 * simulate_ecg("af", seed=1).signal_mv, 300)
    labels = afcli.read_labels(folder / "REFERENCE.csv") | {"sim0001": "A", MARKUP_NAME: MARKUP_LABEL}
    options = afcli.RunOptions(jobs=1, cache=None)
    return afcli.write_report(folder, folder / "report", "fast", labels, limit=9, options=options)


def test_the_table_sorts_and_filters(report, tmp_path):
    rows = rows_of(report.index)
    steps = """{
      first: names(),
      label: only("label", "A"), reference: only("reference", "N"), search: only("search", "FLAT SIG"),
      confidence: only("confidence_max", "90"), rate: only("rate_min", "75"), quality: only("quality_max", "0.7"),
      differs: [tick("differs"), tick("differs")][0], drawn: [tick("drawn"), tick("drawn")][0],
      slowest: sort("rate"), fastest: sort("rate"), surest: (sort("confidence"), sort("confidence")),
      both: (type("label", "A"), type("rate_min", "75")), address: location.hash,
      none: (type("search", "zzz"), one("#count").textContent),
    }"""
    got = seen(report.index, steps, tmp_path)

    def where(test):
        chosen = [name for name, row in rows.items() if test(row)]
        assert 0 < len(chosen) < len(rows)
        return chosen

    def by(field, sign):
        return sorted(rows, key=lambda name: (rows[name][field] is None, sign * (rows[name][field] or 0)))

    assert got["first"] == list(rows)
    assert got["label"] == where(lambda row: row["label"] == "A")
    assert got["reference"] == where(lambda row: row["reference"] == "N")
    assert got["search"] == ["flat"]
    assert got["confidence"] == where(lambda row: row["confidence"] and row["confidence"] <= 90)
    assert got["rate"] == where(lambda row: row["rate"] and row["rate"] >= 75)
    assert got["quality"] == where(lambda row: row["quality"] <= 0.7)
    assert got["differs"] == where(lambda row: row["reference"] not in ("", row["label"]))
    assert got["drawn"] == list(report.pages)
    assert (got["slowest"], got["fastest"], got["surest"]) == (by("rate", 1), by("rate", -1), by("confidence", -1))
    assert got["both"] == [name for name in got["surest"] if name in got["label"] and name in got["rate"]] != []
    assert got["none"] == "No record matches"
    restored = seen(report.index, '[names(), one("[name=rate_min]").value]', tmp_path, got["address"])
    assert restored == [got["both"], "75"]


def test_a_cell_of_the_matrix_lists_its_records_and_markup_stays_text(report, tmp_path):
    steps = """{
      title: document.title, names: names(), markup: all("img, u").length,
      cells: all("#confusion a").map((link) => {
        link.click();
        window.dispatchEvent(new Event("hashchange"));  // the browser's own would come after the page is dumped
        return [Number(link.textContent), names().length];
      }),
      text: one("#confusion").textContent,
    }"""
    got = seen(report.index, steps, tmp_path)
    assert (got["title"], got["markup"]) == ("afcli report: 14 records", 0)
    assert MARKUP_NAME in got["names"]
    assert MARKUP_LABEL in got["text"]
    assert all(count == listed for count, listed in got["cells"])
    assert sum(count for count, _ in got["cells"]) == 13


def test_a_page_is_true_to_scale_and_markup_stays_text(report, tmp_path):
    steps = """{
      name: one("h1").textContent, facts: one(".facts").textContent, markup: all("img, u, s, h1 *").length,
      trace: one(".trace").getBoundingClientRect().width, pulse: one(".pulse").getBoundingClientRect().height,
      scrolls: one(".rows").scrollWidth > one(".rows").clientWidth, plots: all(".plot").length,
    }"""
    got = seen(report.pages[MARKUP_NAME], steps, tmp_path)
    assert (got["name"], got["markup"], got["plots"], got["scrolls"]) == (MARKUP_NAME, 0, 4, False)
    assert MARKUP_LABEL in got["facts"]
    assert "<s>II</s>" in got["facts"]
    assert [got["trace"] * 25.4 / 96, got["pulse"] * 25.4 / 96] == pytest.approx([250, 10], abs=0.4)


def test_thousands_of_rows_are_shown_a_page_at_a_time(tmp_path):
    note = "</script><img src=x>"
    answers = (afcli.Answer(f"r{index}", "N", {}, 60, 30, "I", note, {}) for index in range(7000))
    entries = [Entry(None, answer, "", [], [], None, 0.9, 0.9) for answer in answers]
    write_page(tmp_path / "index.html", index_page(entries, {}, [], ModelFacts.of(afcli.load_model("fast"))))
    steps = """[
      names(), (one("#next").click(), names()), (sort("record"), sort("record")), one(".remark").textContent
    ]"""
    first, second, descending, shown_note = seen(tmp_path / "index.html", steps, tmp_path / "profile")
    assert first + second == [f"r{index}" for index in range(400)]
    assert descending == [f"r{index}" for index in range(6999, 6799, -1)]
    assert shown_note == note
