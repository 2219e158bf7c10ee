"""A warehouse and its shops in a run: sharing out its stock, and what it must buy for them."""
