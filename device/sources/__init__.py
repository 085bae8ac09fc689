"""Everything live that yields samples: serial ports, their protocols, ADCs and the simulator."""
