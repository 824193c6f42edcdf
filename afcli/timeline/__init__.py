"""A long recording in time: its beats, the intervals between them, its episodes and their summary."""
