"""Finds the quickest paths that keep clear of no-fly zones and inside boundaries."""
