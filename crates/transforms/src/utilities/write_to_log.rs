use dryhop_engine::{Extension, Level};

use crate::prelude::*;
use crate::shared::columns::{Named, named_or_all};
use crate::shared::row_text::RowText;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<WriteToLog>(
    &["WriteToLog"],
    "Write To Log",
    "Writes a message and the values of each row to the log, in Hop's layout, and passes the rows on.

Without a list of fields it writes all.",
);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct WriteToLog {
    display_header: bool,
    limit_rows: bool,
    limit_rows_number: i64,
    logmessage: String,
    loglevel: Level,
    #[serde(rename = "fields/field")]
    fields: Vec<Named>,
}

impl Transform for WriteToLog {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let columns = named_or_all(&mut rows, &self.fields)?;
        if !step.run.has_effects() || !step.run.log.shows(self.loglevel) {
            return Ok(rows.into());
        }
        let fields: Vec<_> = columns.iter().map(|column| column.field.clone()).collect();
        let label = |field: &Field| if self.display_header { format!("{} = ", field.name) } else { String::new() };
        let (labels, text): (Vec<_>, _) = (fields.iter().map(label).collect(), RowText::new(&fields)?);
        let message = Some(step.resolve(&self.logmessage)?)
            .filter(|text| !text.is_empty())
            .map(|text| text + "\n\n")
            .unwrap_or_default();
        let limit = if self.limit_rows { self.limit_rows_number.max(1) as usize } else { usize::MAX };
        let (context, level, mut written) = (step.context.clone(), self.loglevel, 0);
        rows.extend("WriteToLog", &Vec::from_iter(&columns), Vec::new(), move |values, count| {
            for row in 0..count.min(limit - written) {
                written += 1;
                let lines: String = labels.iter().zip(text.cells(values, row)).flat_map(|(label, cell)| [label.clone(), cell, "\n".into()]).collect();
                context.log(level, &format!("\n------------> Linenr {written}------------------------------\n{message}{lines}\n===================="));
            }
            Ok(Extension::default())
        })?;
        Ok(rows.into())
    }
}
