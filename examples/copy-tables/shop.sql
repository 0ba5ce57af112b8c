DROP TABLE IF EXISTS products;
CREATE TABLE products (sku TEXT PRIMARY KEY, name TEXT, price REAL);
INSERT INTO products VALUES ('T-1', 'Teapot', 24.5), ('C-2', 'Cup', 4.25), ('S-3', 'Spoon', NULL);

DROP TABLE IF EXISTS shoppers;
CREATE TABLE shoppers (id INTEGER PRIMARY KEY, name TEXT, town TEXT);
INSERT INTO shoppers VALUES (1, 'Åse', 'Tromsø'), (2, 'O''Brien', 'Cork');

DROP TABLE IF EXISTS order_lines;
CREATE TABLE order_lines (shopper INTEGER, sku TEXT, quantity INTEGER);
INSERT INTO order_lines VALUES (1, 'T-1', 1), (1, 'C-2', 6), (2, 'C-2', 2), (2, 'S-3', 2);
