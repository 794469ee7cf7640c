"""Shows a running patrol in a browser, from the public topics and services alone."""
