"""Better ranks: looking for one, and deciding whether the plan takes it."""
