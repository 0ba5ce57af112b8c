use arrow::array::RecordBatch;
use arrow::datatypes::{DataType, Field as ArrowField, Schema, SchemaRef, TimeUnit};
use dryhop_engine::storage::WriteOptions;
use dryhop_engine::{Batches, Counter, Internal};
use dryhop_formats::parquet::{Codec as Compression, Options};
use dryhop_values::is_null;
use futures::TryStreamExt;
use parquet::file::properties::WriterVersion;

use super::row_groups::RowGroups;
use crate::prelude::*;
use crate::shared::counts::resolve_count;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<ParquetOutput>(
    &["ParquetFileOutput"],
    "Parquet File Output",
    "Writes the listed fields, or all, to Parquet files, and passes the rows on.

As in Hop, a BigNumber is written as text through its mask, a Date or Timestamp as milliseconds in UTC, and an empty
String as null; no rows give no file. The row group size is in bytes. LZO compression is not supported.",
)
.differences(&[
    "A Timestamp that loses digits below the millisecond gives a warning.",
    "Any column name is allowed. Hop refuses those that Avro does.",
]);

#[derive(Deserialize)]
struct ParquetOutput {
    filename_base: String,
    filename_ext: String,
    filename_include_date: bool,
    filename_include_time: bool,
    filename_include_datetime: bool,
    filename_datetime_format: String,
    filename_include_copy: bool,
    filename_include_split: bool,
    filename_split_size: String,
    filename_create_parent_folders: bool,
    filename_compression_before_extension: bool,
    compression_codec: Codec,
    version: String,
    row_group_size: String,
    data_page_size: String,
    dictionary_page_size: String,
    #[serde(rename = "fields/field")]
    fields: Vec<Renamed>,
}

#[derive(Deserialize)]
struct Renamed {
    source_field: String,
    target_field: String,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
enum Codec {
    #[serde(alias = "")]
    Uncompressed,
    Snappy,
    Gzip,
    Lzo,
    Brotli,
    Lz4,
    Lz4Raw,
    Zstd,
}

impl Codec {
    fn compression_and_suffix(self) -> Result<(Compression, &'static str)> {
        Ok(match self {
            Self::Uncompressed => (Compression::Uncompressed, ""),
            Self::Snappy => (Compression::Snappy, ".snappy"),
            Self::Gzip => (Compression::Gzip, ".gz"),
            Self::Brotli => (Compression::Brotli, ".br"),
            Self::Lz4 => (Compression::Lz4, ".lz4hadoop"),
            Self::Lz4Raw => (Compression::Lz4Raw, ".lz4raw"),
            Self::Zstd => (Compression::Zstd, ".zstd"),
            Self::Lzo => return Err(Error::unsupported("LZO compression")),
        })
    }
}

impl Transform for ParquetOutput {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let mut columns = if self.fields.is_empty() { rows.columns.clone() } else { Vec::new() };
        for Renamed { source_field, target_field } in &self.fields {
            let mut column = rows.column(source_field)?;
            column.field.name.clone_from(if target_field.is_empty() { source_field } else { target_field });
            columns.push(column);
        }
        let columns = columns.iter().map(|column| storable(&mut rows, column)).collect::<Result<Vec<_>>>()?;
        let arrow_field = |column: &Column| {
            let instant = DataType::Timestamp(TimeUnit::Millisecond, Some("UTC".into()));
            ArrowField::new(
                &column.field.name,
                if column.field.kind.is_temporal() { instant } else { column.field.kind.data_type() },
                true,
            )
        };
        let files = self.files(step, Arc::new(Schema::new(columns.iter().map(arrow_field).collect::<Vec<_>>())))?;
        rows.tap("WriteParquet", &Vec::from_iter(&columns), |batches| files.write(batches))?;
        Ok(rows.into())
    }

    fn planned_files(&self, context: &Context) -> Result<Vec<String>> {
        Ok(vec![self.files(context, Arc::new(Schema::empty()))?.name(1)])
    }
}

fn storable(rows: &mut Rows, column: &Column) -> Result<Column> {
    if matches!(column.field.kind, ValueType::Integer | ValueType::Number | ValueType::Boolean | ValueType::Binary)
        || column.field.kind.is_temporal()
    {
        return Ok(column.clone());
    }
    let texts = rows.text(column)?;
    rows.derive("empty_as_null", texts.field.clone(), &[&texts], |x| {
        arrow::compute::nullif(&x[0], &is_null(&x[0], ValueType::String)).expect("equal lengths")
    })
}

impl ParquetOutput {
    fn files(&self, context: &Context, schema: SchemaRef) -> Result<Files> {
        let mut stem = context.resolve(&self.filename_base)?;
        if stem.is_empty() {
            return Err(Error::new("it has no file name"));
        }
        let started = Value::Date(chrono::DateTime::<chrono::Utc>::from(context.run.started).timestamp_millis());
        let custom = context.resolve(&self.filename_datetime_format)?;
        let stamps = [
            (self.filename_include_date, "yyyyMMdd"),
            (self.filename_include_time, "HHmmss"),
            (self.filename_include_datetime, &custom),
        ];
        for (_, mask) in stamps.into_iter().filter(|(included, _)| *included) {
            stem = format!(
                "{stem}-{}",
                started.format(&Field::new("", ValueType::Date).with_mask(mask))?.unwrap_or_default()
            );
        }
        if self.filename_include_copy {
            stem = format!("{stem}-{:02}", context.copy);
        }
        let (compression, codec) = self.compression_codec.compression_and_suffix()?;
        let extension = Some(context.resolve(&self.filename_ext)?)
            .filter(|given| !given.is_empty())
            .unwrap_or_else(|| "parquet".into());
        let size = |setting, text| {
            Ok::<_, Error>(resolve_count(context, setting, text)?.filter(|size| *size > 0).map(|size| size as usize))
        };
        let options = Options {
            codec: compression,
            version: if self.version.contains('1') { WriterVersion::PARQUET_1_0 } else { WriterVersion::PARQUET_2_0 },
            page_bytes: size("the data page size", &self.data_page_size)?.unwrap_or(1 << 20),
            dictionary_bytes: size("the dictionary page size", &self.dictionary_page_size)?.unwrap_or(1 << 20),
        };
        Ok(Files {
            context: context.clone(),
            stem,
            ending: if self.filename_compression_before_extension {
                format!("{codec}.{extension}")
            } else {
                format!(".{extension}{codec}")
            },
            rows_per_file: self
                .filename_include_split
                .then(|| size("the split size", &self.filename_split_size))
                .transpose()?
                .map(|rows| rows.unwrap_or(usize::MAX)),
            row_group_bytes: size("the row group size", &self.row_group_size)?.unwrap_or(128 << 20),
            create_parents: self.filename_create_parent_folders,
            options,
            schema,
        })
    }
}

struct Files {
    context: Context,
    stem: String,
    ending: String,
    /// `None` if files are not numbered.
    rows_per_file: Option<usize>,
    row_group_bytes: usize,
    create_parents: bool,
    options: Options,
    schema: SchemaRef,
}

impl Files {
    fn name(&self, number: usize) -> String {
        format!(
            "{}{}{}",
            self.stem,
            self.rows_per_file.map(|_| format!("-{number:04}")).unwrap_or_default(),
            self.ending
        )
    }

    async fn write(self, mut batches: Batches) -> Result<()> {
        let (mut open, mut written) = (None, 0);
        let limit = self.rows_per_file.unwrap_or(usize::MAX);
        while let Some(batch) = batches.try_next().await? {
            let mut rest = self.as_stored(&batch)?;
            while rest.num_rows() > 0 {
                let mut part = match open.take() {
                    Some(part) => part,
                    None => self.create(written / limit + 1).await?,
                };
                let count = rest.num_rows().min(limit - written % limit);
                part.write(rest.slice(0, count)).await?;
                (rest, written) = (rest.slice(count, rest.num_rows() - count), written + count);
                if written % limit == 0 { part.finish().await? } else { open = Some(part) }
            }
            self.context.meter.add(Counter::Output, batch.num_rows() as u64);
        }
        match open {
            Some(part) => part.finish().await,
            None => Ok(()),
        }
    }

    fn as_stored(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        let mut columns = batch.columns().to_vec();
        for (column, field) in columns.iter_mut().zip(self.schema.fields()) {
            let millis = match column.data_type() {
                DataType::Timestamp(TimeUnit::Nanosecond, _) => {
                    if arrays::timestamps(column).iter().flatten().any(|nanos| nanos % 1_000_000 != 0) {
                        self.context.warn(
                            Error::new("digits below the millisecond are not written, as in Hop")
                                .in_field(field.name()),
                        )?;
                    }
                    arrays::timestamps(column).unary(|nanos| nanos.div_euclid(1_000_000))
                }
                DataType::Timestamp(..) => arrays::dates(column).clone(),
                _ => continue,
            };
            *column = Arc::new(millis.with_timezone("UTC"));
        }
        let options = arrow::array::RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
        RecordBatch::try_new_with_options(Arc::clone(&self.schema), columns, &options).internal()
    }

    async fn create(&self, number: usize) -> Result<RowGroups> {
        let file = self
            .context
            .create_file(&self.name(number), WriteOptions { append: false, create_parents: self.create_parents })
            .await?;
        RowGroups::new(&self.context, file, &self.schema, self.options, self.row_group_bytes)
    }
}
