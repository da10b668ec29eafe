"""All the numba machinery: how kernels are compiled and cached, and the data that they take."""
