"""Gives the path of the site that the demo and the simulations use unless given another."""

from pathlib import Path

EXAMPLE_SITE = Path(__file__).with_name("example_site.yaml")
