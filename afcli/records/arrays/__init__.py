"""Files of bare arrays: NumPy, MATLAB, HDF5 and Parquet."""
