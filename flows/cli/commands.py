"""A function for each command, from its arguments to its `Answer`."""

# The module that holds each command. Only that one is imported.
COMMANDS = {
    **dict.fromkeys(("demo", "check", "run", "serve", "replay"), "planning"),
    **dict.fromkeys(("orders", "approve", "cancel", "send", "runs", "prune"), "ledger"),
    **dict.fromkeys(("init", "explain", "backtest", "solve"), "tools"),
    "desk": "desk",
    "order": "by_hand",
    "receive": "replies",
}
