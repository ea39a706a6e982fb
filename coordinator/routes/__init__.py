"""Where each robot heads next. This bears on progress only."""
