"""Readers of users' files. They return numbers, and know no physics."""
