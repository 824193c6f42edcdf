"""The methods, a file or folder each. `afcli.learning.registry` lists them by name."""
