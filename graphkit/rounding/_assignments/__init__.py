"""Values for the variables of a formula."""
