"""One module per suite. Each has `cases()`, which yields `Case`s."""
