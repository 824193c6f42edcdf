"""Feature tables: their rows, how they are computed, cached and saved."""
