"""Parses text, numbers, JSON, XML and archives safely, whoever has written them."""
