"""Writes a supplier's orders: `;`, decimal commas, dd/MM/yyyy, some quoted and non-ASCII cells.

Each cell is a hash of the row number and a seed, so the file is the same on every machine.
"""

import sys

import duckdb

SEED = 20
WORDS = {
    "material": ["Steel", "Brass", "Galvanised", "Oak", "Rubber", "Carbon", "Nylon", "Cast iron"],
    "article": [
        *["hinge", "bracket", "washer set", "ball bearing", "flange", "gasket", "cable tie"],
        *["hose clamp", "bolt, hex head", "valve; two-way", 'pipe 3/4"', "Dübel", "drill bit"],
        *["spring", "pulley", "wall anchor", "castor", "shelf rail", "door stop", "eye screw"],
    ],
    "category": [
        *["Fasteners", "Plumbing", "Electrical", "Hand tools", "Garden", "Adhesives"],
        *["Lighting", "Storage", "Safety", "Paint", "Flooring", "Heating"],
    ],
    "country": "AT BE CH CZ DE DK ES FI FR GB IE IT NL NO PL PT SE US".split(),
    "status": ["delivered"] * 5 + ["shipped", "shipped", "pending", "cancelled", "cancelled"],
}


def draw(column: str, below: int) -> str:
    return f"(hash(hash(i) // 4 + hash('{column}', {SEED}) // 4) % {below})::INTEGER"


def word(column: str) -> str:
    return f"${column}[1 + {draw(column, len(WORDS[column]))}]"


def main(rows: int, target: str) -> None:
    query = f"""
        SELECT 10000000 + i AS order_id,
            strftime(DATE '2021-01-01' + {draw("day", 1826)}, '%d/%m/%Y') AS order_date,
            'SKU-' || (1000000 + {draw("sku", 9000000)}) AS sku,
            {word("material")} || ' ' || {word("article")}
                || ' ' || (2 + {draw("size", 240)}) || ' mm' AS product,
            {word("category")} AS category,
            {word("country")} AS country,
            {word("status")} AS status,
            {draw("quantity", 125)} - 4 AS quantity,
            {draw("euros", 900)} || ',' || lpad({draw("cents", 100)}::VARCHAR, 2, '0') AS unit_price
        FROM range({rows}) AS numbers(i)"""
    duckdb.execute(f"COPY ({query}) TO $target (DELIMITER ';', HEADER)", WORDS | {"target": target})


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
