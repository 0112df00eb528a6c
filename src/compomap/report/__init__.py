"""What a run shows: the summary, the figures and the page."""
