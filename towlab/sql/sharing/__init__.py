"""How processes share the lab's file: it appears whole, and a connection is soon let go."""
