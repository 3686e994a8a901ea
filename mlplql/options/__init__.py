"""Every option, defined once for the command line, Python and the reference. It needs no NumPy."""
