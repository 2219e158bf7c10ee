-- Entries of the short list that a buyer put off. The latest row for an entry holds.
CREATE TABLE set_aside (
    entry TEXT NOT NULL,         -- its topic and subject, which stay the same from run to run
    until DATE NOT NULL,         -- the day on which it is listed again
    money REAL NOT NULL,         -- these two say how bad it was
    findings INTEGER NOT NULL,
    at TEXT NOT NULL,            -- UTC
    who TEXT NOT NULL
);

-- The orders that no run proposed. Each belongs to the run whose terms it was placed on.
CREATE TABLE hand_orders (
    order_id TEXT PRIMARY KEY REFERENCES orders
);

-- Who pressed the desk's button, since a run releases orders.
CREATE TABLE runs_asked_for (
    as_of DATE NOT NULL,
    at TEXT NOT NULL,            -- UTC
    who TEXT NOT NULL
);
