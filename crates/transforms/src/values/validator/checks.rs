//! The rules of one validation, each as a test of a whole column.

use arrow::buffer::BooleanBuffer;
use dryhop_engine::Rejection;
use dryhop_values::{Comparator, Converter, Formatter, JavaRegex, Key, Relation, is_null};

use crate::prelude::*;
use crate::shared::key_table::KeyTable;
use crate::shared::strings::utf16_len;

#[derive(Deserialize)]
pub struct Validation {
    pub name: String,
    null_allowed: bool,
    only_null_allowed: bool,
    only_numeric_allowed: bool,
    data_type: ValueType,
    data_type_verified: bool,
    conversion_mask: String,
    decimal_symbol: String,
    grouping_symbol: String,
    min_length: String,
    max_length: String,
    min_value: String,
    max_value: String,
    start_string: String,
    start_string_not_allowed: String,
    end_string: String,
    end_string_not_allowed: String,
    regular_expression: String,
    regular_expression_not_allowed: String,
    #[serde(rename = "allowed_value/value")]
    allowed: Vec<String>,
    is_sourcing_values: bool,
    sourcing_transform: String,
    sourcing_field: String,
    error_code: String,
    error_description: String,
}

impl Validation {
    /// The transform and field that give the allowed values.
    pub fn source(&self) -> Option<(&str, &str)> {
        self.is_sourcing_values.then_some((&self.sourcing_transform, &self.sourcing_field))
    }
}

type TextTest = Box<dyn Fn(&str) -> Result<bool> + Send + Sync>;

/// What makes a value fail.
enum Test {
    Null,
    NotNull,
    Always,
    Text(TextTest),
    Beyond(Box<Comparator>, ArrayRef),
    NotAllowed,
}

pub struct Check {
    /// Hop's number for the rule.
    code: u8,
    /// Completes "the value ...".
    complaint: String,
    test: Test,
}

pub struct Checks {
    field: Field,
    formatter: Formatter,
    /// In the order in which Hop reports them.
    checks: Vec<Check>,
    allowed: KeyTable,
    code: String,
    description: String,
}

impl Checks {
    pub fn new(rules: &Validation, field: &Field, context: &Context) -> Result<Self> {
        let (code, description) = (context.resolve(&rules.error_code)?, context.resolve(&rules.error_description)?);
        let formatter = Formatter::new(field)?;
        let mut all = Self {
            field: field.clone(),
            formatter,
            checks: Vec::new(),
            allowed: KeyTable::default(),
            code,
            description,
        };
        if !rules.null_allowed {
            all.add(1, "is not allowed", Test::Null);
        }
        if rules.only_null_allowed {
            all.add(15, "is not null", Test::NotNull);
        }
        if rules.data_type_verified && rules.data_type.or(field.kind) != field.kind {
            all.add(4, format!("is of type {}, not {}", field.kind, rules.data_type), Test::Always);
        }
        let length = |setting, text| {
            Ok::<_, Error>(context.resolve_integer(setting, text)?.and_then(|length| usize::try_from(length).ok()))
        };
        if let Some(least) = length("the minimum length", &rules.min_length)? {
            all.add(
                3,
                format!("is shorter than {least}"),
                Test::Text(Box::new(move |text| Ok(utf16_len(text) < least))),
            );
        }
        if let Some(most) = length("the maximum length", &rules.max_length)? {
            all.add(2, format!("is longer than {most}"), Test::Text(Box::new(move |text| Ok(utf16_len(text) > most))));
        }
        all.add_value_checks(rules, context)?;
        if rules.only_numeric_allowed && !field.kind.is_numeric() {
            all.add(
                8,
                "is not all digits",
                Test::Text(Box::new(|text| Ok(!text.bytes().all(|byte| byte.is_ascii_digit())))),
            );
        }
        all.add_text_checks(rules, context)?;
        Ok(all)
    }

    fn add(&mut self, code: u8, complaint: impl Into<String>, test: Test) {
        self.checks.push(Check { code, complaint: complaint.into(), test });
    }

    fn add_value_checks(&mut self, rules: &Validation, context: &Context) -> Result<()> {
        let constant = Field::new(&rules.name, rules.data_type.or(self.field.kind))
            .with_mask(context.resolve(&rules.conversion_mask)?)
            .with_symbols(&context.resolve(&rules.decimal_symbol)?, &context.resolve(&rules.grouping_symbol)?, "");
        for (code, side, relation, bound) in
            [(5, "below", Relation::Less, &rules.min_value), (6, "above", Relation::Greater, &rules.max_value)]
        {
            let bound = context.resolve(bound)?;
            if !bound.is_empty() {
                let value = Value::array(constant.kind, [&Value::parse(&bound, &constant)?]);
                self.add(
                    code,
                    format!("is {side} {bound}"),
                    Test::Beyond(Comparator::new(&self.field, relation, &constant)?.into(), value),
                );
            }
        }
        if rules.is_sourcing_values || !rules.allowed.is_empty() {
            self.add(7, "is not one of the allowed values", Test::NotAllowed);
        }
        if !rules.is_sourcing_values {
            let values = rules.allowed.iter().map(|text| Ok(Value::parse(&context.resolve(text)?, &constant)?));
            self.allow(&constant, &Value::array(constant.kind, &values.collect::<Result<Vec<_>>>()?))?;
        }
        Ok(())
    }

    fn add_text_checks(&mut self, rules: &Validation, context: &Context) -> Result<()> {
        type Fails = fn(&str, &str) -> bool;
        let affixes: [(u8, &str, &str, Fails); 4] = [
            (9, "does not start with", &rules.start_string, |text, affix| !text.starts_with(affix)),
            (10, "does not end with", &rules.end_string, |text, affix| !text.ends_with(affix)),
            (11, "starts with", &rules.start_string_not_allowed, |text, affix| text.starts_with(affix)),
            (12, "ends with", &rules.end_string_not_allowed, |text, affix| text.ends_with(affix)),
        ];
        for (code, complaint, affix, fails) in affixes {
            let affix = context.resolve(affix)?;
            if !affix.is_empty() {
                self.add(
                    code,
                    format!("{complaint} '{affix}'"),
                    Test::Text(Box::new(move |text| Ok(fails(text, &affix)))),
                );
            }
        }
        let patterns = [
            (13, "does not match", &rules.regular_expression, false),
            (14, "matches", &rules.regular_expression_not_allowed, true),
        ];
        for (code, complaint, pattern, unwanted) in patterns {
            let pattern = context.resolve(pattern)?;
            if !pattern.is_empty() {
                let regex = JavaRegex::whole(&pattern)?;
                self.add(
                    code,
                    format!("{complaint} {pattern}"),
                    Test::Text(Box::new(move |text| Ok(regex.is_match(text)? == unwanted))),
                );
            }
        }
        Ok(())
    }

    pub fn allow(&mut self, source: &Field, values: &ArrayRef) -> Result<()> {
        let mut faults = Faults::default();
        let values = Converter::new(source, &self.field)?.convert(values, &mut faults);
        faults.check().map_err(|cause| Error::from(cause).in_field(&source.name))?;
        self.allowed.insert(&[Key::for_equality(&self.field)?.apply(&values)], values.len()).map(drop)
    }

    /// The rows that fail each check.
    pub fn run(&self, values: &ArrayRef) -> Result<Vec<(&Check, BooleanBuffer)>> {
        let (present, mut faults) = (!is_null(values, self.field.kind).values(), Faults::default());
        let needs_text = self.checks.iter().any(|check| matches!(check.test, Test::Text(_)));
        let texts = needs_text.then(|| self.formatter.format(values, &mut faults));
        let mut results = Vec::new();
        for check in &self.checks {
            let failures = match &check.test {
                Test::Null => !&present,
                Test::NotNull => present.clone(),
                Test::Always => BooleanBuffer::new_set(values.len()),
                Test::Beyond(comparator, bound) => &present & comparator.compare(values, bound, &mut faults).values(),
                Test::Text(fails) => {
                    &present
                        & &texts.iter().flatten().map(|text| text.map_or(Ok(false), fails)).collect::<Result<_>>()?
                }
                Test::NotAllowed => {
                    let found = self.allowed.find(&[Key::for_equality(&self.field)?.apply(values)], values.len())?;
                    &present & &found.iter().map(Option::is_none).collect()
                }
            };
            results.push((check, failures));
        }
        faults.check().map_err(|cause| Error::from(cause).in_field(&self.field.name))?;
        Ok(results)
    }

    pub fn rejection(&self, check: &Check, value: &str) -> Rejection {
        let description = match self.description.as_str() {
            "" => format!("the value [{value}] of '{}' {}", self.field.name, check.complaint),
            given => given.to_owned(),
        };
        let code = if self.code.is_empty() { format!("KVD{:03}", check.code) } else { self.code.clone() };
        Rejection::new(description, &self.field.name, &code)
    }
}
