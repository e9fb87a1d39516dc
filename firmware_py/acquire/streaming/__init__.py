"""Taking readings by streaming: frames follow a steady frame period, and the sensor never stops."""
