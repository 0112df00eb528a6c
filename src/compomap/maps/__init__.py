"""Bijections of the domain. `space` is the interface, and each kind of map has a package."""
