"""Pretrain the networks that read beats, on real strips and on recordings synthesised from their waves.

Few long recordings have both signals and rhythm labels, and none of them is used here. They are left for `afcli train`
to learn from and to be scored on.

The shares and ranges in the random draws are not measurements. They were set by eye, wider than those of patients and
with the rare made common, so that no chance feature of a rhythm tells the networks what it is.
"""
