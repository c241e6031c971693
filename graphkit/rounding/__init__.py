"""From a factor to a discrete answer, and the local searches that improve it. Private."""
