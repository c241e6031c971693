"""From pixels to an objective over regions, and from labelled regions back to pixels."""
