-- What each released order's envelope said. deliveries.control_number counts all releases, and
-- differs from the number here where the supplier has said where its own are to start.
CREATE TABLE envelopes (
    order_id TEXT PRIMARY KEY REFERENCES orders,
    supplier TEXT NOT NULL,
    number INTEGER NOT NULL,
    receiver TEXT,               -- the supplier's id on it
    test INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX envelopes_by_number ON envelopes (supplier, number);
CREATE INDEX envelopes_of_tests ON envelopes (order_id) WHERE test;

INSERT INTO envelopes (order_id, supplier, number)
SELECT order_id, supplier, control_number FROM deliveries JOIN orders USING (order_id);
