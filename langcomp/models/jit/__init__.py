"""What the kernels of every model are built from: compilation, intrinsics and random numbers."""
