"""All of the ring. `protocol` is its cryptography, with no network, disk or clock."""
