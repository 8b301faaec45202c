"""Compiled loops: arrays in, arrays out. Callers validate; kernels compute."""
