"""Serial ports and sockets, the devices' drivers, and the bridge board's firmware."""
