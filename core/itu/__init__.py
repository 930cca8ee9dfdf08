"""What the Radio Regulations and the ITU-R Recommendations define."""
