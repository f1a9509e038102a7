"""The parts of compatibility.py. Most describe a program as a set of facts, each a line of text.

A fact starts with its kind and a colon. A fact of the old release that the new one lacks is a fault.
"""
