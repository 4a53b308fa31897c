-- Runs once, on an empty volume. The map page gets a login that can only read; `db upgrade` grants the role its rights.
\getenv password ROADFIX_READER_PASSWORD
-- The server's log would quote a statement that fails.
SET log_min_error_statement = panic;
CREATE ROLE roadfix_reader NOLOGIN;
CREATE ROLE web LOGIN PASSWORD :'password' IN ROLE roadfix_reader;
