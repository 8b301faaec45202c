"""The steps that the commands share to read a saved partition and to measure it."""
