"""Pretrain the networks that read beats, on real strips and on recordings synthesised from their waves.

Few long recordings have both signals and rhythm labels, and none of them is used here. They are left for `afcli train`
to learn from and to be scored on.
"""
