"""What crosses the wire: messages and their meaning, ZeroMQ links, faults."""
