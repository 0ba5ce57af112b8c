use arrow::array::{Int64Array, StringViewBuilder};
use dryhop_engine::Extension;
use dryhop_values::JavaRegex;

use crate::prelude::*;
use crate::shared::columns::string_position;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<SplitFieldToRows>(
    &["SplitFieldToRows3"],
    "Split Field To Rows",
    "Cuts a String at a delimiter or a regular expression, and gives one row for each piece.

Empty pieces count, and null gives one row with an empty piece. The row number runs through the whole stream unless it
is reset for each input row.",
);

#[derive(Deserialize)]
struct SplitFieldToRows {
    splitfield: String,
    delimiter: String,
    delimiter_is_regex: bool,
    newfield: String,
    rownum: bool,
    rownum_field: String,
    resetrownumber: bool,
}

enum Delimiter {
    Text(String),
    Pattern(JavaRegex),
}

impl Delimiter {
    fn split<'a>(&self, text: &'a str, mut piece: impl FnMut(&'a str)) -> Result<()> {
        match self {
            Self::Text(delimiter) => text.split(delimiter).for_each(piece),
            Self::Pattern(pattern) => {
                let mut start = 0;
                for found in pattern.regex().find_iter(text) {
                    let found =
                        found.map_err(|cause| Error::new(format!("the regular expression gave up: {cause}")))?;
                    // In Java an empty match at the very start cuts nothing off.
                    if found.end() > 0 {
                        piece(&text[start..found.start()]);
                        start = found.end();
                    }
                }
                piece(&text[start..]);
            }
        }
        Ok(())
    }
}

impl Transform for SplitFieldToRows {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        if self.newfield.is_empty() || (self.rownum && self.rownum_field.is_empty()) {
            return Err(Error::new("a field that it should add has no name"));
        }
        let mut rows = step.input()?;
        let at = string_position(&mut rows, &step.resolve(&self.splitfield)?)?;
        let texts = rows.text(&rows.columns[at].clone())?;
        let delimiter = match step.resolve(&self.delimiter)? {
            pattern if self.delimiter_is_regex || pattern.is_empty() => {
                Delimiter::Pattern(JavaRegex::anywhere(&pattern)?)
            }
            text => Delimiter::Text(text),
        };
        let number = Field::new(step.resolve(&self.rownum_field)?, ValueType::Integer).with_size(10, 0);
        let (resets, mut last) = (self.resetrownumber, 0);
        let fields = vec![Field::new(&self.newfield, ValueType::String), number];
        let added = rows.extend("SplitToRows", &[&texts], fields, move |x, _| {
            let (mut sources, mut pieces, mut numbers) = (Vec::new(), StringViewBuilder::new(), Vec::new());
            for (row, text) in arrays::strings(&x[0]).iter().enumerate() {
                last = if resets { 0 } else { last };
                delimiter.split(text.unwrap_or_default(), |piece| {
                    last += 1;
                    sources.push(row as u32);
                    pieces.append_value(piece);
                    numbers.push(last);
                })?;
            }
            Ok(Extension::taking(sources, vec![Arc::new(pieces.finish()), Arc::new(Int64Array::from(numbers))]))
        })?;
        added.into_iter().take(1 + usize::from(self.rownum)).for_each(|column| rows.push(column));
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        !self.rownum || self.resetrownumber
    }
}
