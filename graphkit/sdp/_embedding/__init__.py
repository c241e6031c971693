"""Maximum variance unfolding: the most spread out points that stretch no edge."""
