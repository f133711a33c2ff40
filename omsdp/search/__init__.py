"""Cutting planes, and branch and bound over any bounding rule."""
