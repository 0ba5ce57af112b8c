"""The jobs, hand-written for DuckDB: a declared schema, no sniffing, exact decimals for money."""

import sys

import duckdb

ORDERS = """
    SELECT *, unit_price * quantity AS amount
    FROM read_csv($source, auto_detect = false, header = true, delim = ';', quote = '"',
        escape = '"', decimal_separator = ',', dateformat = '%d/%m/%Y', columns = {
            order_id: 'BIGINT', order_date: 'DATE', sku: 'VARCHAR', product: 'VARCHAR',
            category: 'VARCHAR', country: 'VARCHAR', status: 'VARCHAR', quantity: 'INTEGER',
            unit_price: 'DECIMAL(8, 2)'})
    WHERE status <> 'cancelled' AND quantity > 0"""


def convert() -> str:
    columns = "order_id, order_date, sku, product, country, quantity, unit_price, amount"
    return f"SELECT {columns} FROM ({ORDERS})"


def summarise() -> str:
    return f"""
        SELECT country, category, count(*) AS orders, sum(quantity) AS units,
            sum(amount) AS revenue, max(order_date) AS last_order
        FROM ({ORDERS}) GROUP BY country, category ORDER BY country, category"""


if __name__ == "__main__":
    job, source, target = sys.argv[1:]
    query = {"convert": convert, "summarise": summarise}[job]()
    duckdb.execute(f"COPY ({query}) TO $target (HEADER)", {"source": source, "target": target})
