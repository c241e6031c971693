"""From whatever a user passes to `fit`, to one checked form that fits in memory."""
