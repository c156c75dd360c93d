"""The public API. It checks its arguments, and leaves the work to a kind of contract."""
