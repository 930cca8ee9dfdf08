"""Has the receiver rule itself out while the intervals toward an alert are counted."""
