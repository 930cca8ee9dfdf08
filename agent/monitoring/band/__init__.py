"""Follows the emitters of the watched bands, matches them to licenses, and reports each period."""
