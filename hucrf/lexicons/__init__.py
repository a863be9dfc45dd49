"""Lexicons grown from lists, after Wang, Hoffmann, Li and Szymanski (2009)."""
