"""The `express-local` commands. Each parses, calls the library and prints."""
