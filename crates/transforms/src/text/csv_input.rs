use arrow::array::{Int64Array, RecordBatch};
use dryhop_engine::cluster::{Split, SplitSize};
use dryhop_engine::{Batches, Rejection, Rejections, batch, batches_from};
use dryhop_text::{ColumnRule, Dialect, EmptyLines, LineSelection, NullRule, TextEncoding};
use futures::{StreamExt, TryStreamExt};

use super::reader::{Piece, TextReader, assigned_files, bad_value_error, files_named_by, make_names_unique};
use crate::prelude::*;
use crate::shared::field_spec::FieldSpec;
use crate::shared::file_list::repeated;
use crate::shared::schema_definition;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<CsvInput>(
    &["CSVInput"],
    "CSV Input",
    "Reads a delimited file, or the files that a field of its input names.

Columns are read by position, and checked against the header: see [Reading files](../files.md). With lazy conversion a
bad value fails only where it is used, and Text File Output repeats the text while the format is unchanged.",
)
.no_effect(&["buffer_size"])
.error_code("CSVINPUT001")
.differences(&[
    "Empty lines are skipped when there are two or more fields. Hop makes rows of nulls of most of them.",
    "A cell with text after its closing enclosure is kept as it stands, with a warning. Hop cuts off its last character.",
    "An enclosure that is never closed is an error. Hop takes the rest of the file for one value.",
    "With \"running in parallel\", the first copy reads the whole file, on all cores and in order.",
    "Files may be on S3 or compressed.",
]);

#[derive(Deserialize)]
struct CsvInput {
    filename: String,
    filename_field: String,
    include_filename: bool,
    rownum_field: String,
    header: bool,
    separator: String,
    enclosure: String,
    lazy_conversion: bool,
    add_filename_result: bool,
    parallel: bool,
    encoding: String,
    newline_possible: bool,
    #[serde(rename = "schemaDefinition")]
    schema_definition: String,
    #[serde(rename = "ignoreFields")]
    use_schema: bool,
    #[serde(rename = "fields/field")]
    fields: Vec<FieldSpec>,
}

impl Transform for CsvInput {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut fields = self.declared_fields(step)?;
        let reader = self.reader(step, &fields)?;
        let declared = fields.len();
        let gives_filename = self.include_filename && !self.filename_field.is_empty();
        fields.extend(gives_filename.then(|| Field::new(&self.filename_field, ValueType::String)));
        fields.extend(
            (!self.rownum_field.is_empty())
                .then(|| Field::new(&self.rownum_field, ValueType::Integer).with_size(10, 0)),
        );
        make_names_unique(&mut fields);

        let source = self.source(step)?;
        let stored = |(at, field): (usize, &Field)| if at < declared { self.stored(field) } else { field.clone() };
        let stored: Vec<_> = fields.iter().enumerate().map(stored).collect();
        let assembler = Assembler {
            context: step.context.clone(),
            fields: stored.clone(),
            declared,
            rejects: step.has_error_hop(),
            wanted: Vec::new(),
            file: 0,
            rows: 0,
        };
        let open = move |wanted| scan(reader, source, Assembler { wanted, ..assembler });
        let mut rows = if step.has_error_hop() {
            Rows::scan_rejecting(step, "csv", stored, open)?
        } else {
            Rows::scan(step, "csv", stored, open)?
        };
        for (column, field) in
            rows.columns.iter_mut().zip(fields).filter(|(column, field)| column.field.kind != field.kind)
        {
            *column = column.clone().lazily_as(Field { origin: step.name().to_owned(), ..field });
        }
        Ok(rows.into())
    }

    fn placement(&self, _: &Context) -> Placement {
        Placement::ReadsSplits.only_if(self.rownum_field.is_empty())
    }

    async fn splits(&self, context: &Context, size: SplitSize) -> Result<Vec<Split>> {
        let file = context.storage().require(&context.resolve(&self.filename)?).await?;
        self.reader(context, &self.declared_fields(context)?)?.splits(vec![file], size).await
    }
}

enum Source {
    Named(String),
    /// Another copy reads the file.
    None,
    Listed(Box<Rows>),
}

impl CsvInput {
    fn declared_fields(&self, context: &Context) -> Result<Vec<Field>> {
        let encoding = context.resolve(&self.encoding)?;
        let field = |spec: &FieldSpec| Field { encoding: encoding.clone(), ..spec.field() };
        let fields: Vec<_> = match self.use_schema {
            true => schema_definition::load(context, &self.schema_definition)?
                .iter()
                .map(|defined| field(&defined.spec))
                .collect(),
            false => self.fields.iter().map(field).collect(),
        };
        if fields.is_empty() { Err(Error::new("no fields are declared")) } else { Ok(fields) }
    }

    /// The field as the scan gives it.
    fn stored(&self, field: &Field) -> Field {
        if self.lazy_conversion && field.kind != ValueType::String {
            Field::new(&field.name, ValueType::String)
        } else {
            field.clone()
        }
    }

    fn reader(&self, context: &Context, fields: &[Field]) -> Result<TextReader> {
        let dialect = Dialect {
            bare_newlines: self.newline_possible,
            empty_lines: if fields.len() == 1 { EmptyLines::KeepUnpaired } else { EmptyLines::Skip },
            ..Dialect::delimited(&context.resolve(&self.separator)?, &context.resolve(&self.enclosure)?)
        };
        if dialect.separator.is_empty() {
            return Err(Error::new("no separator is set"));
        }
        let rule = |field: &Field| {
            // Also where conversion is lazy, a bad mask is found now.
            let rule = ColumnRule::new(field.clone(), NullRule::default())?;
            if self.lazy_conversion { ColumnRule::new(self.stored(field), NullRule::default()) } else { Ok(rule) }
        };
        Ok(TextReader {
            context: context.clone(),
            dialect,
            encoding: TextEncoding::named(&context.resolve(&self.encoding)?)?,
            rules: fields.iter().map(rule).collect::<Result<_>>()?,
            names: fields.iter().map(|field| field.name.clone()).collect(),
            preamble_lines: 0,
            header_lines: self.header.into(),
            selection: LineSelection::default(),
            adds_result_files: self.add_filename_result,
            ignores_errors: false,
        })
    }

    fn source(&self, step: &mut Step) -> Result<Source> {
        if step.has_inputs() {
            let mut names = step.input()?;
            names.columns = vec![names.column(&step.resolve(&self.filename_field)?)?];
            return Ok(Source::Listed(Box::new(names)));
        }
        match step.resolve(&self.filename)? {
            name if name.is_empty() => Err(Error::new("no file name is set")),
            _ if self.parallel && step.copy > 0 => Ok(Source::None),
            name => Ok(Source::Named(name)),
        }
    }
}

fn scan(reader: TextReader, source: Source, mut assembler: Assembler) -> Batches {
    batches_from(async move {
        let read = assembler.wanted.iter().copied().filter(|at| *at < assembler.declared).collect();
        let (names, pieces) = match (source, assigned_files(&reader.context)) {
            (Source::Listed(rows), _) => {
                let table = rows.collect().await?;
                let files = files_named_by(&reader.context, &table, 0).await?;
                (table.values(0).collect(), reader.read(files, read))
            }
            (Source::Named(name), None) => (vec![Value::String(name.clone())], reader.read_named(&name, read).await?),
            (Source::Named(name), Some(files)) => (vec![Value::String(name)], reader.read(files, read)),
            (Source::None, files) => (Vec::new(), reader.read(files.unwrap_or_default(), read)),
        };
        Ok(pieces.and_then(move |piece| std::future::ready(assembler.assemble(piece, &names))).boxed())
    })
}

/// Adds the columns that are not in the file.
struct Assembler {
    context: Context,
    fields: Vec<Field>,
    declared: usize,
    rejects: bool,
    wanted: Vec<usize>,
    file: usize,
    /// Those of that file so far.
    rows: i64,
}

impl Assembler {
    fn assemble(&mut self, piece: Piece, names: &[Value]) -> Result<RecordBatch> {
        let scanned = piece.scanned?;
        let describe =
            |bad: &dryhop_text::BadValue| bad_value_error(bad, &self.fields[bad.field].name, &piece.info.location);
        if let Some(bad) = scanned.bad_values.first().filter(|_| !self.rejects) {
            return Err(describe(bad));
        }
        let before = if std::mem::replace(&mut self.file, piece.file) == piece.file { self.rows } else { 0 };
        self.rows = before + scanned.rows as i64;
        let mut columns = scanned.columns;
        for at in self.wanted.iter().filter(|at| **at >= self.declared) {
            columns.push(match self.fields.get(*at).map(|field| field.kind) {
                Some(ValueType::String) => repeated(ValueType::String, &names[piece.file], scanned.rows),
                Some(_) => Arc::new(Int64Array::from_iter_values(before + 1..=self.rows)),
                None => {
                    let mut rejections = Rejections::default();
                    for of_row in scanned.bad_values.chunk_by(|one, next| one.row == next.row) {
                        let descriptions: Vec<_> =
                            of_row.iter().map(|bad| self.context.text_of(describe(bad))).collect();
                        let fields: Vec<_> = of_row
                            .iter()
                            .filter(|bad| bad.cell.is_some())
                            .map(|bad| format!("{}<binary-string>", self.fields[bad.field].type_description()))
                            .collect();
                        let rejection =
                            Rejection::new(descriptions.join(", "), &fields.join(", "), DESCRIPTOR.error_code);
                        rejections.add(
                            of_row[0].row,
                            Rejection { count: of_row.len() as i64, record: of_row[0].record.clone(), ..rejection },
                        );
                    }
                    rejections.into_array(scanned.rows)
                }
            });
        }
        Ok(batch(columns, scanned.rows))
    }
}
