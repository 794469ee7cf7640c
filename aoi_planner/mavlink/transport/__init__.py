"""Carries messages over a socket or a serial port, with framing and signing."""
