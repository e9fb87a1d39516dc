"""Taking a picture: the frame loop, the journal and the capture folder."""
