"""What a process needs to run a host: numbered exchanges, a socket, snapshots and kernels."""
