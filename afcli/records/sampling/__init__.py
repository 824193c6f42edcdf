"""The sampling rate and the lost samples, from the clocks and counters of a table or an array file."""
