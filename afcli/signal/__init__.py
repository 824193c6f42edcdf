"""Signal processing: pure functions of arrays, which touch no file."""
