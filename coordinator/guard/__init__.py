"""Claims, half-planes and the verifier. Safety rests on this folder, which imports neither neighbour."""
