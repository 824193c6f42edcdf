"""Programs that rebuild files of the repository. Run them from its root, as `python -m tools.NAME`."""
