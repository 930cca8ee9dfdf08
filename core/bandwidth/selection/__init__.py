"""Stage 1: takes `ChannelSweeps`, and proposes which sweeps have the emission on the air."""
