"""One module a command: a typed request in, typed results out. Nothing here prints."""
