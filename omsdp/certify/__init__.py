"""Writes the proofs that `omsdp.verifier` checks. None is trusted until it is checked."""
