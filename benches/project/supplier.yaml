version: 1
inject:
  Read:
    FILENAME: ${INPUT}/in/${name}.csv
    DELIMITER: ${separator}
    INPUT_FIELDS:
      from: ${INPUT}/layouts/${layout}.csv
      columns: {INPUT_NAME: field, FIELD_TYPE: type, INPUT_FORMAT: format, INPUT_DECIMAL: decimal, INPUT_GROUP: group}
  Filter:
    CONDITION:
      all:
        - {field: status, is: "<>", value: cancelled}
        - {field: quantity, is: ">", value: 0}
  Write:
    FILENAME: ${OUTPUT}/${name}.csv
