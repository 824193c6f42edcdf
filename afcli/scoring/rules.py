"""The rules by which labels are scored, in words."""

RULES = {
    "challenge": "mean F1 of N, A and O",
    "af_f1": "F1 of AF against the rest",
    "mean_f1": "mean F1",
    "accuracy": "accuracy",
}
