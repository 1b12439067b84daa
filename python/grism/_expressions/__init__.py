"""Expressions. `Expr` is made of one mixin or namespace for each family of functions, each in its own file."""
