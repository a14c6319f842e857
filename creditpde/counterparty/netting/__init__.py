"""A netting set across reference names, by simulation of a party's default, in any model."""
