"""One module for each file format. `containers.py` lists them."""
