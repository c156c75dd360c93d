"""The public API. `vickrey_chain` exports its names, and the commands are built on it."""
