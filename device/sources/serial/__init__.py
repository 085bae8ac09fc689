"""A front end on a serial port, a URL or a pipe."""
