-- What suppliers have said of our orders. No row is changed or deleted: what stands is worked out
-- from all of an order's replies, so the order in which they came does not matter.
CREATE TABLE replies (
    digest TEXT PRIMARY KEY,     -- of what it says, so that a second copy is known
    order_id TEXT NOT NULL REFERENCES orders,
    kind TEXT NOT NULL,
    document TEXT NOT NULL       -- JSON
);
CREATE INDEX replies_by_order ON replies (order_id);

-- What a buyer must hear of them. It is stored with its cause, so that a crash cannot lose it.
CREATE TABLE notices (
    key TEXT PRIMARY KEY,
    fault TEXT NOT NULL,         -- JSON
    told INTEGER NOT NULL DEFAULT 0,
    shown_on DATE                -- the date of the first stored run that listed it
);
CREATE INDEX notices_by_date ON notices (shown_on);

-- The files on suppliers' servers that have been copied into the inbox.
CREATE TABLE fetched (
    supplier TEXT NOT NULL,
    name TEXT NOT NULL,
    stamp TEXT,                  -- its size and time, once it has stopped changing
    digest TEXT NOT NULL,
    PRIMARY KEY (supplier, name)
) WITHOUT ROWID;

-- The receipts that belong to our lines. They are kept because an export may show only a few days.
CREATE TABLE arrivals (
    order_id TEXT NOT NULL,
    sku TEXT NOT NULL,
    day DATE NOT NULL,
    quantity REAL NOT NULL,
    PRIMARY KEY (order_id, sku, day),
    FOREIGN KEY (order_id, sku) REFERENCES lines
) WITHOUT ROWID;
CREATE INDEX arrivals_by_day ON arrivals (day);
