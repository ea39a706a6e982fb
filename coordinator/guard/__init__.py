"""Claims, the witness, and the check on new limits. Part of the safety core; docs/method/guard.md has the proof."""
