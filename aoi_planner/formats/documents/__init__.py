"""Reads and writes our own versioned formats: the plan document and the state file."""
