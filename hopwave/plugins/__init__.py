"""Protocols that users write."""
