-- The ledger, format 1. Dates are ISO text. No row of runs, orders, lines or events is ever deleted.

CREATE TABLE runs (
    run_id TEXT PRIMARY KEY,
    as_of DATE NOT NULL,
    identity TEXT NOT NULL,      -- a digest of the inputs, the settings and the date
    created_at TEXT NOT NULL,    -- UTC
    timezone TEXT NOT NULL,      -- the workspace's
    staged_as TEXT NOT NULL,     -- its folder under staging/, until that is renamed into runs/
    summary TEXT NOT NULL        -- JSON, as in the manifest, so that it outlives pruning
);
CREATE INDEX runs_by_date ON runs (as_of);

CREATE TABLE orders (
    order_id TEXT PRIMARY KEY,
    run_id TEXT NOT NULL REFERENCES runs,
    kind TEXT NOT NULL,
    supplier TEXT NOT NULL,
    location TEXT NOT NULL,
    order_date DATE NOT NULL,
    delivery_date DATE NOT NULL,
    status TEXT NOT NULL CHECK (status IN ('held', 'released', 'cancelled', 'replaced')),
    hold TEXT,                   -- why it was held
    decided_on DATE              -- the day on which a buyer approved or cancelled it
);
CREATE INDEX orders_by_date ON orders (order_date);
CREATE INDEX orders_by_delivery ON orders (delivery_date);
CREATE INDEX orders_by_status ON orders (status);
CREATE INDEX orders_by_decision ON orders (decided_on) WHERE decided_on IS NOT NULL;

CREATE TABLE lines (
    order_id TEXT NOT NULL REFERENCES orders,
    sku TEXT NOT NULL,
    proposed REAL NOT NULL,
    quantity REAL NOT NULL,      -- as approved; 0 if the buyer struck the line out
    pack_size REAL NOT NULL,
    unit_price REAL,
    listed_on DATE,              -- when open_orders first listed it
    listed_as TEXT,              -- the order_id that it had there
    listed_due DATE,             -- the due_date that it last had there
    closes_on DATE NOT NULL,     -- the first day on which it is no longer awaited
    PRIMARY KEY (order_id, sku)
) WITHOUT ROWID;
CREATE INDEX lines_by_closing ON lines (closes_on);

-- All that approving a held order needs, so that it depends on no run's folder.
CREATE TABLE proposals (
    order_id TEXT PRIMARY KEY REFERENCES orders,
    document TEXT NOT NULL,      -- JSON
    terms TEXT NOT NULL          -- JSON
);

-- A row for each order that was released.
CREATE TABLE deliveries (
    order_id TEXT PRIMARY KEY REFERENCES orders,
    control_number INTEGER NOT NULL UNIQUE,
    file TEXT NOT NULL UNIQUE,   -- relative to the outbox
    state TEXT NOT NULL,
    problem TEXT,                -- why the last attempt did not succeed
    document TEXT NOT NULL,      -- JSON
    content BLOB NOT NULL        -- the file, so that every attempt sends the same bytes
);
CREATE INDEX deliveries_by_state ON deliveries (state);

-- The rows of open_orders that, at the latest run, were not Lotwise's orders.
CREATE TABLE other_orders (
    sku TEXT NOT NULL,
    location TEXT NOT NULL,
    supplier TEXT,
    order_id TEXT,
    due_date DATE NOT NULL,
    quantity REAL NOT NULL
);

CREATE TABLE events (
    at TEXT NOT NULL,            -- UTC
    who TEXT NOT NULL,
    order_id TEXT NOT NULL REFERENCES orders,
    what TEXT NOT NULL
);
CREATE INDEX events_by_order ON events (order_id);
