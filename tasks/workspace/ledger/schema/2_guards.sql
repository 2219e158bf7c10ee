-- Why each line is held. The rows of an approved order stay, as the record of what was accepted.
CREATE TABLE holds (
    order_id TEXT NOT NULL REFERENCES orders,
    sku TEXT NOT NULL,
    rule TEXT NOT NULL,
    reason TEXT NOT NULL,
    money REAL NOT NULL,         -- what the line is worth
    PRIMARY KEY (order_id, sku, rule)
) WITHOUT ROWID;
CREATE INDEX holds_by_rule ON holds (rule, sku);

-- Cancelled or cut orders whose items a buyer wants planned again.
CREATE TABLE planned_again (
    order_id TEXT PRIMARY KEY REFERENCES orders,
    after_run TEXT NOT NULL REFERENCES runs   -- the newest run when that was asked
);
