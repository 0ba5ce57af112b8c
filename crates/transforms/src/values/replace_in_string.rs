use arrow::array::StringViewBuilder;
use dryhop_values::{JavaRegex, Replacer};

use crate::prelude::*;
use crate::shared::columns::{place, string_position};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<ReplaceInString>(
    &["ReplaceString"],
    "Replace In String",
    "Replaces every occurrence of a text or a Java regular expression, by a text or by another field.

In the replacement `$1` is a capture group. Each line sees what earlier lines did to its field. Where the replacing
field is null, a value that matches as a whole becomes null and any other stays.",
)
.error_code("ReplaceString001")
.differences(&[
    "Without a regular expression, `$` in the replacement is a dollar sign. Hop fails on it or takes it for a group.",
    "Ignoring case, and word boundaries, always cover all of Unicode. In Hop they cover only ASCII unless `is_unicode` is set.",
]);

#[derive(Deserialize)]
struct ReplaceInString {
    #[serde(rename = "fields/field")]
    replacements: Vec<Replacement>,
}

#[derive(Deserialize)]
struct Replacement {
    in_stream_name: String,
    out_stream_name: String,
    use_regex: bool,
    replace_string: String,
    replace_by_string: String,
    set_empty_string: bool,
    replace_field_by_string: String,
    whole_word: bool,
    case_sensitive: bool,
    is_unicode: bool,
}

impl Transform for ReplaceInString {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        for replacement in &self.replacements {
            replacement.lower(&mut rows, step).map_err(|error| error.in_field(&replacement.in_stream_name))?;
        }
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

impl Replacement {
    fn pattern(&self, context: &Context) -> Result<String> {
        let sought = context.resolve(&self.replace_string)?;
        let sought = if self.use_regex { sought } else { format!(r"\Q{}\E", sought.replace(r"\E", r"\E\\E\Q")) };
        let flags = [(!self.case_sensitive, "(?i)"), (self.is_unicode, "(?U)")];
        let flags: String = flags.iter().filter(|(is_set, _)| *is_set).map(|(_, flag)| *flag).collect();
        let boundary = if self.whole_word { r"\b" } else { "" };
        Ok(format!("{flags}{boundary}{sought}{boundary}"))
    }

    fn lower(&self, rows: &mut Rows, context: &Context) -> Result<()> {
        let at = string_position(rows, &self.in_stream_name)?;
        let (source, target) = (rows.columns[at].clone(), context.resolve(&self.out_stream_name)?);
        let with = match self.replace_field_by_string.as_str() {
            name if !name.is_empty() && !self.set_empty_string => {
                rows.column(name).and_then(|column| rows.text(&column))?
            }
            _ => {
                let text =
                    if self.set_empty_string { String::new() } else { context.resolve(&self.replace_by_string)? };
                rows.constant(Field::new("replacement", ValueType::String), &Value::String(text))?
            }
        };
        let field = match target.as_str() {
            "" => source.field.clone(),
            name => Field { encoding: source.field.encoding.clone(), ..Field::new(name, ValueType::String) },
        };
        let (texts, pattern, has_groups) = (rows.text(&source)?, self.pattern(context)?, self.use_regex);
        let (anywhere, whole) = (Replacer::new(&pattern)?, JavaRegex::whole(&pattern)?);
        let column = rows.compute("replace", field, &[&texts, &with], move |x, faults| {
            let (mut results, mut out) = (StringViewBuilder::with_capacity(x[0].len()), String::new());
            for (row, pair) in arrays::strings(&x[0]).iter().zip(arrays::strings(&x[1])).enumerate() {
                let replaced = match pair {
                    (None, _) => Ok(None),
                    (Some(text), None) => whole.is_match(text).map(|matches| (!matches).then_some(text)),
                    (Some(text), Some(with)) if has_groups && with.contains('$') => {
                        anywhere.regex().replace(text, &with.replace('\\', r"\\"), true).map(|replaced| {
                            out = replaced;
                            Some(out.as_str())
                        })
                    }
                    (Some(text), Some(with)) => anywhere.replace(text, with, &mut out).map(Some),
                };
                results.append_option(faults.or_null(row, replaced).flatten());
            }
            Arc::new(results.finish())
        })?;
        place(rows, target.is_empty().then_some(at), column);
        Ok(())
    }
}
