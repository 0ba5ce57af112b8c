version: 1
inject:
  Read:
    FILENAME: s3://${BUCKET}/inbox/acme.csv
    INPUT_FIELDS:
      - {INPUT_NAME: order_id, FIELD_TYPE: Integer}
      - {INPUT_NAME: order_date, FIELD_TYPE: Date, INPUT_FORMAT: MM/dd/yyyy}
      - {INPUT_NAME: product}
      - {INPUT_NAME: quantity, FIELD_TYPE: Integer}
      - {INPUT_NAME: unit_price, FIELD_TYPE: Number, INPUT_FORMAT: "#,##0.00"}
      - {INPUT_NAME: status}
  Keep:
    CONDITION: {field: status, is: "=", value: shipped}
  Write:
    FILENAME: s3://${BUCKET}/lake/acme.csv
