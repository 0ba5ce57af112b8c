use std::borrow::Cow;

use arrow::array::{BooleanBuilder, RecordBatch, StringViewBuilder};
use dryhop_engine::{Rejection, batch};
use dryhop_values::{JavaRegex, is_null};
use unicode_normalization::UnicodeNormalization;

use crate::prelude::*;
use crate::shared::columns::{choose, has_value, only_where, place, read_pieces};
use crate::shared::field_spec::FieldSpec;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<RegexEvaluation>(
    &["RegexEval"],
    "Regex Evaluation",
    "Tests whether a whole field matches a Java regular expression, and turns its capture groups into typed fields.

There must be as many fields as groups. With `replacefields` a field takes the place of one of its name, whose value
stays where the group did not match. Null never matches.",
)
.error_code("REGEX001")
.differences(&[
    "With canonical equivalence, captured text is in composed form (NFC).",
    "Ignoring case always covers all of Unicode. In Hop it covers only ASCII unless `unicode` is set.",
]);

#[derive(Deserialize)]
struct RegexEvaluation {
    script: String,
    matcher: String,
    resultfieldname: String,
    usevar: bool,
    allowcapturegroups: bool,
    replacefields: bool,
    canoneq: bool,
    caseinsensitive: bool,
    comment: bool,
    dotall: bool,
    multiline: bool,
    unicode: bool,
    unix: bool,
    #[serde(rename = "fields/field")]
    groups: Vec<Group>,
}

#[derive(Deserialize)]
struct Group {
    #[serde(rename = "")]
    spec: FieldSpec,
    nullif: String,
    ifnull: String,
    trimtype: Trim,
}

impl Transform for RegexEvaluation {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        if self.resultfieldname.is_empty() && !self.allowcapturegroups {
            return Err(Error::new("it has neither a result field nor capture groups"));
        }
        let mut rows = step.input()?;
        let subject = rows.column(&self.matcher)?;
        let (texts, pattern) = (rows.text(&subject)?, self.pattern(step)?);
        let groups = if self.allowcapturegroups { self.groups.as_slice() } else { &[] };
        let captured = pattern.regex().captures_len() - 1;
        if self.allowcapturegroups && captured != groups.len() {
            return Err(Error::new(format!(
                "the expression has {captured} capture groups, and {} fields are listed",
                groups.len()
            )));
        }
        let mut fields = vec![Field::new(step.resolve(&self.resultfieldname)?, ValueType::Boolean)];
        fields.extend(groups.iter().map(|group| Field::new(&group.spec.name, ValueType::String)));
        fields.push(Field::new("failure", ValueType::String));
        let (context, count, composes) = (step.context.clone(), groups.len(), self.canoneq);
        let mut added = rows.annotate("Match", &[&texts], Vec::new(), fields, move |texts, _| {
            context.map_in_parallel(texts, move |texts| Ok(capture(&pattern, texts.column(0), count, composes)))
        })?;
        rows.reject_where(&Vec::from_iter(&added.pop()), |x, rejections| {
            for (row, cause) in arrays::strings(&x[0]).iter().enumerate().filter_map(|(row, cause)| Some((row, cause?)))
            {
                rejections.add(row, Rejection::new(format!("the regular expression gave up: {cause}"), "", "REGEX001"));
            }
        })?;
        let matched = added.remove(0);
        if !self.resultfieldname.is_empty() {
            let at = rows.find(&matched.field.name).filter(|_| self.replacefields);
            place(&mut rows, at, matched);
        }
        let was_tested = has_value(&mut rows, &texts)?;
        for (group, mut pieces) in groups.iter().zip(added).filter(|(group, _)| !group.spec.name.is_empty()) {
            let at = rows.find(&group.spec.name).filter(|_| self.replacefields);
            let old = at.map(|at| rows.text(&rows.columns[at].clone())).transpose()?;
            if let Some(old) = &old {
                let has_piece = rows.derive("is_captured", was_tested.field.clone(), &[&pieces], |x| {
                    Arc::new(arrow::compute::is_not_null(&x[0]).expect("any type"))
                })?;
                pieces = choose(&mut rows, &has_piece, &pieces, old)?;
            }
            let column = read_pieces(
                &mut rows,
                &pieces,
                group.spec.field().with_trim(group.trimtype),
                &group.nullif,
                &group.ifnull,
            )?;
            let column = if old.is_some() { column } else { only_where(&mut rows, &column, &was_tested)? };
            place(&mut rows, at, column);
        }
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

impl RegexEvaluation {
    fn pattern(&self, context: &Context) -> Result<JavaRegex> {
        let flags = [
            (self.comment, "(?x)"),
            (self.caseinsensitive, "(?i)"),
            (self.dotall, "(?s)"),
            (self.multiline, "(?m)"),
            (self.unicode, "(?u)"),
            (self.unix, "(?d)"),
        ];
        let mut pattern: String = flags.iter().filter(|(is_set, _)| *is_set).map(|(_, flag)| *flag).collect();
        pattern.push_str(&if self.usevar { context.resolve(&self.script)? } else { self.script.clone() });
        Ok(JavaRegex::whole(&if self.canoneq { pattern.nfc().collect() } else { pattern })?)
    }
}

/// Whether each text matches, the text of each group, and why the search failed.
fn capture(pattern: &JavaRegex, texts: &ArrayRef, count: usize, composes: bool) -> RecordBatch {
    let (nulls, mut matches) = (is_null(texts, ValueType::String), BooleanBuilder::with_capacity(texts.len()));
    let mut columns: Vec<_> = (0..=count).map(|_| StringViewBuilder::with_capacity(texts.len())).collect();
    for (row, text) in arrays::strings(texts).iter().enumerate() {
        let text = text
            .filter(|_| !nulls.value(row))
            .map(|text| if composes { Cow::Owned(text.nfc().collect()) } else { Cow::from(text) });
        let found = text.as_deref().map_or(Ok(None), |text| pattern.regex().captures(text));
        columns[count].append_option(found.as_ref().err().map(ToString::to_string));
        let found = found.ok().flatten();
        for (number, group) in (1..=count).zip(&mut columns) {
            group.append_option(found.as_ref().and_then(|found| found.get(number)).map(|group| group.as_str()));
        }
        matches.append_value(found.is_some());
    }
    let columns = columns.into_iter().map(|mut column| Arc::new(column.finish()) as ArrayRef);
    batch([Arc::new(matches.finish()) as ArrayRef].into_iter().chain(columns).collect(), texts.len())
}
