use arrow::array::new_null_array;
use arrow::datatypes::{DataType, Field as ArrowField, Schema};
use dryhop_document::{same_name, suggestion};
use dryhop_engine::Counter;
use futures::TryStreamExt;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions};
use parquet::basic::Type as Physical;

use super::decoder::{Decoder, Source, unreadable};
use super::parquet_types::natural_kind;
use super::ranges::RangeReader;
use crate::prelude::*;
use crate::shared::generate::{Sender, operate, take, with_fields};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<ParquetInput>(
    &["ParquetFileInput"],
    "Parquet File Input",
    "Reads the Parquet file that each input row names, and adds the listed columns to that row.

Without a list it reads the columns that the metadata file has. Only the listed columns are fetched, also from S3.
Lists, maps and structures cannot be read. Dates, and times without a zone, are taken on the local clock.",
)
.differences(&[
    "A column can be read as any type that it converts to. Hop refuses most pairs.",
    "Decimals and the nanoseconds of INT96 times are exact. Hop passes decimals through a double, and garbles those \
     nanoseconds.",
]);

#[derive(Deserialize)]
struct ParquetInput {
    filename_field: String,
    metadata_filename: String,
    nulls_when_empty: bool,
    #[serde(rename = "fields/field")]
    columns: Vec<Listed>,
}

#[derive(Deserialize)]
struct Listed {
    source_field: String,
    target_field: String,
    target_type: ValueType,
    target_format: String,
    target_length: i32,
    target_precision: i32,
}

/// A column's name in the file, and the field that it becomes.
type Wanted = (String, Field);

impl Transform for ParquetInput {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let names = rows.column(&step.resolve(&self.filename_field)?)?;
        let (names, wanted) = (rows.text(&names)?, self.wanted(step).await?);
        let fields = with_fields(rows.fields(), wanted.iter().map(|(_, field)| field.clone()));
        let if_empty = self
            .nulls_when_empty
            .then(|| fields.iter().map(|field| new_null_array(&field.kind.data_type(), 1)).collect());
        rows.columns.push(names);
        let context = step.context.clone();
        let rows = operate(rows, "ReadParquet", fields, |mut input, mut out| async move {
            while let Some(batch) = input.try_next().await? {
                let (passed, names) = batch.columns().split_at(batch.num_columns() - 1);
                for (row, name) in arrays::strings(&names[0]).iter().enumerate() {
                    if let Some(name) = name.filter(|name| !name.is_empty()) {
                        let passed: Vec<_> = passed.iter().map(|column| column.slice(row, 1)).collect();
                        read(&context, name, &wanted, &passed, &mut out).await.map_err(|error| error.in_file(name))?;
                    }
                }
            }
            if let Some(nulls) = if_empty.filter(|_| context.meter.get(Counter::Input) == 0) {
                out.send(nulls, 1).await;
            }
            Ok(())
        })?;
        Ok(rows.into())
    }
}

impl ParquetInput {
    async fn wanted(&self, context: &Context) -> Result<Vec<Wanted>> {
        let sample = context.resolve(&self.metadata_filename)?;
        if self.columns.is_empty() && !sample.is_empty() {
            let (_, file) = open(context, &sample).await.map_err(|error| error.in_file(&sample))?;
            let kind = |column: &ArrowField| natural_kind(column.data_type()).unwrap_or(ValueType::String);
            return Ok(file
                .schema()
                .fields()
                .iter()
                .map(|column| (column.name().clone(), Field::new(column.name(), kind(column))))
                .collect());
        }
        let field = |listed: &Listed| {
            let name = if listed.target_field.is_empty() { &listed.source_field } else { &listed.target_field };
            let field = Field::new(name, listed.target_type.or(ValueType::String));
            field.with_size(listed.target_length, listed.target_precision).with_mask(&listed.target_format)
        };
        Ok(self.columns.iter().map(|listed| (listed.source_field.clone(), field(listed))).collect())
    }
}

async fn open(context: &Context, location: &str) -> Result<(RangeReader, ArrowReaderMetadata)> {
    let mut file = RangeReader(Arc::new(context.storage().pin(location).await?));
    // Parquet's own types decide, as they do in Hop, not those that some writer had in memory.
    let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
    let metadata = ArrowReaderMetadata::load_async(&mut file, options.clone()).await.map_err(unreadable)?;
    let as_view = |column: &Arc<ArrowField>| match column.data_type() {
        DataType::Utf8 => Arc::new(ArrowField::clone(column).with_data_type(DataType::Utf8View)),
        _ => Arc::clone(column),
    };
    let schema = Arc::new(Schema::new(metadata.schema().fields().iter().map(as_view).collect::<Vec<_>>()));
    let with_views = ArrowReaderMetadata::try_new(Arc::clone(metadata.metadata()), options.with_schema(schema));
    Ok((file, with_views.unwrap_or(metadata)))
}

async fn read(
    context: &Context,
    location: &str,
    wanted: &[Wanted],
    passed: &[ArrayRef],
    out: &mut Sender,
) -> Result<()> {
    let (bytes, file) = open(context, location).await?;
    let names: Vec<_> = file.schema().fields().iter().map(|column| column.name().as_str()).collect();
    let position = |(source, _): &Wanted| {
        let found = names
            .iter()
            .position(|name| name == source)
            .or_else(|| names.iter().position(|name| same_name(name, source)));
        found.ok_or_else(|| {
            Error::new(format!("it has no column '{source}'{}", suggestion(source, names.iter().copied())))
        })
    };
    let positions = wanted.iter().map(position).collect::<Result<Vec<_>>>()?;
    let roots = file.parquet_schema().root_schema().get_fields();
    let fetched = std::collections::BTreeSet::from_iter(positions.iter().copied());
    let source = |((_, field), at): (&Wanted, &usize)| Source {
        column: fetched.range(..at).count(),
        is_int96: roots[*at].is_primitive() && roots[*at].get_physical_type() == Physical::INT96,
        field: field.clone(),
    };
    let decoder = Arc::new(Decoder {
        sources: wanted.iter().zip(&positions).map(source).collect(),
        projection: ProjectionMask::roots(file.parquet_schema(), fetched.iter().copied()),
        context: context.clone(),
        bytes,
        file,
    });
    let mut batches = decoder.batches();
    while let Some(batch) = batches.try_next().await? {
        let mut columns = take(passed, vec![0; batch.num_rows()])?;
        columns.extend_from_slice(batch.columns());
        context.meter.add(Counter::Input, batch.num_rows() as u64);
        out.send(columns, batch.num_rows()).await;
    }
    Ok(())
}
