"""Answers to "why", "what if" and "how sure". None of them changes the plan that it is asked of."""
