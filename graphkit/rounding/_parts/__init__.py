"""Light cuts into parts of given sizes."""
