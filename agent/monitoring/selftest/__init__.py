"""Has the receiver rule itself out as the cause, while the intervals toward an alert are counted."""
