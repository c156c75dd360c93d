"""All of tally. `protocol` is its cryptography, with no network, disk or clock."""
