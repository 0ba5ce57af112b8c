use dryhop_engine::{Table, batch};
use dryhop_values::{Parser, Settings, find_field, unused_name};

use crate::prelude::*;
use crate::shared::field_spec::FieldSpec;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<DataGrid>(
    &["DataGrid"],
    "Data Grid",
    "Gives rows that are written in the pipeline itself.

Variables are not resolved. Rows are injected as `injectionDatalines`, one text each, which `splitter` (a comma unless
given) cuts into cells.",
)
.differences(&[
    "A row with too few cells is filled with nulls. Hop fails.",
    "A `splitter` of one character is that character. Hop reads it as a regular expression, so `|` splits everywhere.",
]);

#[derive(Deserialize)]
struct DataGrid {
    #[serde(rename = "fields/field")]
    fields: Vec<GridField>,
    #[serde(rename = "data/line")]
    lines: Vec<Line>,
}

#[derive(Deserialize)]
struct GridField {
    #[serde(rename = "")]
    spec: FieldSpec,
    set_empty_string: bool,
}

#[derive(Deserialize)]
struct Line {
    item: Vec<String>,
}

impl Transform for DataGrid {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let (mut fields, mut columns) = (Vec::<Field>::new(), Vec::new());
        for (at, declared) in self.fields.iter().enumerate().filter(|(_, declared)| !declared.spec.name.is_empty()) {
            let name = unused_name(&declared.spec.name, |name| find_field(&fields, name).is_some());
            let field = declared.spec.field().with_name(name);
            columns.push(self.column(at, &field).map_err(|error| error.in_field(&field.name))?);
            fields.push(field);
        }
        Ok(Rows::from_table(step, Table { fields, batches: vec![batch(columns, self.lines.len())] })?.into())
    }

    fn placement(&self, _: &Context) -> Placement {
        Placement::Constant
    }
}

impl DataGrid {
    fn column(&self, at: usize, field: &Field) -> Result<ArrayRef> {
        let keeps_empty = Settings::current().empty_differs_from_null;
        let cell = |row: usize| {
            let text = self.lines[row].item.get(at).map_or("", String::as_str);
            let blank = self.fields[at].set_empty_string || Trim::Both.apply(text).is_empty();
            let is_null = text.is_empty() && !keeps_empty && !self.fields[at].set_empty_string;
            (!is_null).then_some(if blank { &[][..] } else { text.as_bytes() })
        };
        let mut faults = Faults::default();
        let values = Parser::for_field(field)?.parse(self.lines.len(), &cell, &mut faults);
        faults.first().map_or(Ok(values), |fault| Err(Error::new(format!("row {}: {}", fault.row + 1, fault.message))))
    }
}
