"""Static pages on which a person can check each answer."""

DEFAULT_LIMIT = 200
"""How many records get a page."""
