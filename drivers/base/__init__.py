"""The interface that every source implements, and helpers for drivers."""
