"""Stage 2: takes a `ChannelSpectrum`, and removes the signals that are not the licensee's."""
