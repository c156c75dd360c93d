"""Checks an auction from its events, with no key and no trust in its bidders."""
