"""What a process needs to run a host: numbered exchanges, a socket, hand-overs and kernels."""
