"""The child process that makes a capture's pictures, and its supervisor."""
