"""The model of radios and hops under `network.via`, and of the links between robots under `communication`."""
