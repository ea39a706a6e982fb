"""The user's own filter: its place in the tick, in `stage`; and the process that runs it, in `process` and `child`."""
