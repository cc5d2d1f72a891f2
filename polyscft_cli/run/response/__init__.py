"""How a converged state answers small changes: its curvatures, and its linearization."""
