CREATE SCHEMA IF NOT EXISTS postern;

CREATE TABLE postern.format (version integer NOT NULL);

-- Free room in each page lets a rewrite that keeps its wake-up touch no index.
CREATE TABLE postern.records (
    name    bytea PRIMARY KEY, -- collection NUL id
    version bigint NOT NULL,
    queue   text COLLATE "C",
    lane    text COLLATE "C",
    wake    bytea,             -- time, id NUL collection
    wake_at timestamptz,       -- the same time, rounded up
    entries bytea NOT NULL,
    value   bytea NOT NULL
) WITH (fillfactor = 70, toast_tuple_target = 8160, autovacuum_vacuum_scale_factor = 0.05);

CREATE INDEX records_wake ON postern.records (queue, lane, wake) WHERE wake IS NOT NULL;

CREATE TABLE postern.entries (
    position bytea PRIMARY KEY, -- collection NUL index NUL key id
    record   bytea NOT NULL
) WITH (autovacuum_vacuum_scale_factor = 0.05);

CREATE TABLE postern.lanes (
    queue  text COLLATE "C",
    lane   text COLLATE "C",
    -- When the lane next needs a worker: its first wake-up, or the end of its
    -- lease or rest. Those two are fixed, and no write brings them forward.
    due    timestamptz NOT NULL,
    fixed  boolean NOT NULL DEFAULT false,
    holder bigint,
    PRIMARY KEY (queue, lane)
) WITH (fillfactor = 50);

CREATE TABLE postern.blobs (
    id        bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    hash      bytea UNIQUE, -- null until every chunk is there
    size      bigint,
    stored_at timestamptz NOT NULL DEFAULT clock_timestamp()
);

CREATE TABLE postern.chunks (
    blob   bigint REFERENCES postern.blobs ON DELETE CASCADE,
    number bigint,
    data   bytea NOT NULL,
    PRIMARY KEY (blob, number)
);

-- Media is compressed already.
ALTER TABLE postern.chunks ALTER data SET STORAGE EXTERNAL;
