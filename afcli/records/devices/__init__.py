"""The formats of devices and their makers."""
