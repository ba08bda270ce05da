"""How bytes reach a simulated device: serial ports, sockets, and SCPI and VXI-11 over them."""
