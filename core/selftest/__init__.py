"""Tells the receiver's own products from signals on the air, by how they follow its settings."""
