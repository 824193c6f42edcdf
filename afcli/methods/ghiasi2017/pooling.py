"""One answer for a strip from the CNN's answers for its segments, by a logistic regression. The paper gives no rule."""

from collections.abc import Callable

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.learning.graphs import load_graph
from afcli.learning.method import Parts
from afcli.learning.scaling import fit_scale, scaled
from afcli.methods.ghiasi2017.segments import strip_segments
from afcli.tables.table import FeatureTable

_NEVER = -1e9  # the intercept of a class with no strips
_MOST_ITERATIONS = 1000


def segment_summaries(cnn: Callable[[Floats], Floats], table: FeatureTable) -> Floats:
    """Each class's log-probability over a strip's segments: its mean, and its spread, which an odd beat raises."""
    rows = []
    for segments in strip_segments(table):
        logits = cnn(segments)
        logits = logits - np.logaddexp.reduce(logits, axis=1, keepdims=True)
        rows.append(np.concatenate((logits.mean(axis=0), logits.std(axis=0))))
    return np.array(rows)


def fit_pooling(summaries: Floats, targets: Ints, class_count: int) -> dict[str, Floats]:
    from sklearn.linear_model import LogisticRegression

    scale, present = fit_scale(summaries), np.unique(targets)
    weights, intercepts = np.zeros((summaries.shape[1], class_count)), np.full(class_count, _NEVER)
    intercepts[present] = 0
    if len(present) > 1:
        regression = LogisticRegression(max_iter=_MOST_ITERATIONS).fit(scaled(summaries, scale), targets)
        fitted = present[-len(regression.coef_) :]  # of two classes, only the second gets weights
        weights[:, fitted], intercepts[fitted] = regression.coef_.T, regression.intercept_
    return {"pooling_scale": scale, "pooling_weights": weights, "pooling_intercepts": intercepts}


def load_pooling(parts: Parts) -> Callable[[Floats], Floats]:
    """A function from summaries to logits."""
    scale = parts["pooling_scale"]
    if "pooling" in parts:  # release 0.1.0 saved the regression as a graph
        graph = load_graph(parts["pooling"])
        return lambda summaries: graph(scaled(summaries, scale))
    return lambda summaries: scaled(summaries, scale) @ parts["pooling_weights"] + parts["pooling_intercepts"]
