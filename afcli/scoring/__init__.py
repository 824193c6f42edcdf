"""Compare answers with a reference: record labels, beats and AF episodes."""
