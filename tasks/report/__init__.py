"""What a run decided and why: its page, the backtest's page, and `lotwise explain`."""
