"""The barrier, the QP, the guard, and the process that runs them."""
