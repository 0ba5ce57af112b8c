version: 1
inject:
  Read:
    FILENAME: ${PROJECT_HOME}/input/brandt.csv
    DELIMITER: ";"
    INPUT_FIELDS:
      from: brandt-columns.csv
      columns: {INPUT_NAME: name, FIELD_TYPE: type, INPUT_FORMAT: mask}
    INPUT_DECIMAL: ","
    INPUT_GROUP: "."
  Keep:
    CONDITION: {field: quantity, is: ">", value: 0}
  Write:
    FILENAME: ${PROJECT_HOME}/output/brandt.csv
