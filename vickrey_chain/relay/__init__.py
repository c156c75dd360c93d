"""Carries bidders' messages over NATS JetStream. It is trusted for delivery alone."""
