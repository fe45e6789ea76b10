"""The run folder, and its HDF5 checkpoint and result. docs/files.md has the layout."""
