"""The mathematics, on plain arrays. Start with `programme`, the form that all the others take.

`tissi` is the direct method, and `plane` its step. `relaxation` finds weights, and `certificate` their bound.
`descent` is an island's local search, and `newton` the polish; both minimise the merit of `penalty`.
"""
