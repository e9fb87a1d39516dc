"""What another rig's readings are: candidates for their signal, shift and order, and the choice."""
