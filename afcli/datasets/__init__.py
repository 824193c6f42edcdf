"""Public data sets: download them from PhysioNet, and lay them out as `train`, `score` and the benchmarks read them."""
