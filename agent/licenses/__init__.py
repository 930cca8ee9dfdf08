"""Imports licenses from registers, and validates them."""
