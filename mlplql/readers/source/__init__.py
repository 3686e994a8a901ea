"""Stage 1: a file, a pipe or bytes in memory, unpacked and decoded."""
