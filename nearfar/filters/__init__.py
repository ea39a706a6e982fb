"""The coordinator's filter, for people with a control loop of their own."""
