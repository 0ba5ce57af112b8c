//! Hop's data sets: a list of fields in the project's metadata, and a CSV file.

use dryhop_document::{Variables, decode_text};
use dryhop_engine::{Session, Table, batch};
use dryhop_values::Parser;

use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<DataSetInput>(
    &["DataSetInput"],
    "Data Set Input",
    "Gives the rows of one of the project's data sets.",
)
.differences(&["A data set without a file is an error; in Hop it has no rows."]);

#[derive(Deserialize)]
struct DataSetInput {
    #[serde(rename = "dataSetName")]
    name: String,
}

impl Transform for DataSetInput {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let table = read(step.session(), &step.variables, &step.resolve(&self.name)?).await?;
        Ok(Rows::from_table(step, table)?.into())
    }
}

/// The first line of the file is skipped, and its columns go by position.
pub async fn read(session: &Session, variables: &Variables, name: &str) -> Result<Table> {
    let definition = session.project.metadata.load("dataset", name)?;
    let folder = definition["folder_name"].as_str().filter(|folder| !folder.is_empty());
    let folder = variables.resolve(folder.or(variables.get("HOP_DATASETS_FOLDER")).unwrap_or("."))?;
    let location = format!("{folder}/{}", definition["base_filename"].as_str().unwrap_or_default());
    let field = |entry: &serde_json::Value| {
        let (text, number) = (|key| entry[key].as_str().unwrap_or_default(), |key| entry[key].as_i64().unwrap_or(-1));
        Field::new(text("field_name"), ValueType::from_id(number("field_type")).or(ValueType::String))
            .with_size(number("field_length") as i32, number("field_precision") as i32)
            .with_mask(text("field_format"))
    };
    let fields: Vec<Field> = definition["dataset_fields"].as_array().into_iter().flatten().map(field).collect();

    let bytes = session.storage.read(&location).await?;
    let text = decode_text(&bytes).unwrap_or_else(|_| String::from_utf8_lossy(&bytes));
    let records = csv::ReaderBuilder::new().flexible(true).from_reader(text.as_bytes()).into_byte_records();
    let records: Vec<_> = records.collect::<Result<_, _>>().map_err(|cause| Error::new(cause).in_file(&location))?;
    let column = |(at, field): (usize, &Field)| {
        let mask = match field.kind {
            ValueType::Integer if field.mask.is_empty() => "0",
            ValueType::Number if field.mask.is_empty() => "0.#",
            ValueType::Date if field.mask.is_empty() => "yyyyMMdd-HHmmss.SSS",
            _ => &field.mask,
        };
        let mut faults = Faults::default();
        let parser = Parser::for_field(&field.clone().with_mask(mask).with_symbols(".", ",", ""))?;
        let array = parser.parse(records.len(), &|row| records[row].get(at), &mut faults);
        let Some(fault) = faults.first() else { return Ok(array) };
        let line = records[fault.row].position().map_or(0, csv::Position::line);
        Err(Error::new(&fault.message).in_field(&field.name).at_line(line).in_file(&location))
    };
    let columns = fields.iter().enumerate().map(column).collect::<Result<_>>()?;
    Ok(Table { batches: vec![batch(columns, records.len())], fields })
}
