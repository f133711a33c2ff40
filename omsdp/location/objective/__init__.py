"""The objective as the methods see it, and what can be proven about its shape."""
