"""emcee, its moves and its convergence. It knows a log-probability, and no astronomy."""
