"""The paper: atoms, their products and sums, and the QP. This bears on progress only."""
