"""Models with a formula: the paper's closed form and limit laws, its Markov chain, and fixed time."""
