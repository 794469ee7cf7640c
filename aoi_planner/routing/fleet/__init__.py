"""Shares the devices among vehicles that have batteries and limited mission memory."""
