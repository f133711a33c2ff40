"""The stages of ``lexicographic`` after the worst outcome."""
