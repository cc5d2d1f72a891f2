"""Lanczos on an NVIDIA GPU, for the Laplacian of a grid. It needs the extra `gpu`."""
