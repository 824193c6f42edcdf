"""Read the pages back."""

import html
import json
import re

import numpy as np

FIELDS = ("record", "label", "reference", "confidence", "rate", "quality", "duration", "note", "page", "findings")


def rows_of(index):
    """The index's rows by record, in its order."""
    data = re.search(r'<script id="data" type="application/json">(.*?)</script>', index.read_text("utf-8"))
    return {row[0]: dict(zip(FIELDS, row, strict=True)) for row in json.loads(data[1])["rows"]}


def text_of(page):
    body = re.sub(r"<(style|script)\b.*?</\1>", "", page.read_text("utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def pen_strokes_mm(row):
    """The points of each unbroken part of a row's trace, with y downwards."""
    path, matrix = re.search(r'class="trace" d="([^"]*)" transform="matrix\(([^)]*)\)"', row).groups()
    x_scale, _, _, y_scale, left, baseline = map(float, matrix.split())
    steps = (np.array(part.replace("l", " ").split(), float).reshape(-1, 2) for part in path.split("M")[1:])
    return [part.cumsum(axis=0) * [x_scale, y_scale] + [left, baseline] for part in steps]


def beats_mm(row):
    """The place and kind of each beat mark of a row."""
    return [(float(x), kind) for kind, x in re.findall(r'class="beat (\w+)" d="M([\d.]+)', row)]
