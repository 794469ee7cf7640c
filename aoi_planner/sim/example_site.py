"""The site that the demo and the SITL launch file use unless given another."""

from pathlib import Path

EXAMPLE_SITE = Path(__file__).with_name("example_site.yaml")
