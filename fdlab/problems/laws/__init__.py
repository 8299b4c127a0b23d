"""The first-order part of an equation along one axis: its flux, its speeds and its waves."""
