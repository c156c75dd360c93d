"""The always-on process that finds every seat of one key, and plays them all."""
