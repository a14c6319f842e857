"""Many names simulated one at a time, given a party's default and what they have in common."""
