"""The live page: a run as it goes, in a browser, with the stop button."""
