"""The page that shows captures in a browser, and can work the camera."""
