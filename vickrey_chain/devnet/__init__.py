"""A local chain and relay, for development and the demo."""
