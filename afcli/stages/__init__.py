"""The stages as plain functions, from paths to results. The command line only calls and prints them."""
