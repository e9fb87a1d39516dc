"""Reading the text and photographs that users bring, and writing files safely."""
