"""Checks a certificate against a problem in exact arithmetic. It shares no code with the methods.

docs/certificates/format.md specifies what is checked.
"""
