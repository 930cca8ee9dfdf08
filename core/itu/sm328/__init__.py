"""The spectra and bandwidths of ITU-R SM.328-11."""
