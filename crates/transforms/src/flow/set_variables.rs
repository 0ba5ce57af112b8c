use futures::TryStreamExt;

use super::exchange::Exchange;
use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<SetVariables>(
    &["SetVariable"],
    "Set Variables",
    "Sets variables of the workflows above from the fields of a single row; a second row is an error.

Later actions see them, and the pipeline itself does not. Without a row, the variables that have a default get that.
The scope `JVM` reaches as far as `ROOT_WORKFLOW`.",
);

#[derive(Clone, Deserialize)]
struct SetVariables {
    #[serde(rename = "fields/field")]
    variables: Vec<Variable>,
    use_formatting: bool,
}

#[derive(Clone, Deserialize)]
struct Variable {
    field_name: String,
    variable_name: String,
    variable_type: String,
    default_value: String,
}

impl Transform for SetVariables {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        if let Some(nameless) = self.variables.iter().find(|variable| variable.variable_name.is_empty()) {
            return Err(Error::new("no variable is named for the field").in_field(&nameless.field_name));
        }
        let columns =
            self.variables.iter().map(|variable| rows.column(&variable.field_name)).collect::<Result<Vec<_>>>()?;
        let (settings, context) = (self.clone(), step.context.clone());
        let fields: Vec<Field> = columns.iter().map(|column| column.field.clone()).collect();
        rows.tap("set variables", &Vec::from_iter(&columns), move |mut batches| async move {
            let mut seen = 0;
            while let Some(batch) = batches.try_next().await? {
                if seen == 0 && batch.num_rows() > 0 {
                    for ((variable, field), array) in settings.variables.iter().zip(&fields).zip(batch.columns()) {
                        let text = match Value::at(array, field.kind, 0) {
                            value @ (Value::Integer(_) | Value::Number(_)) if !settings.use_formatting => {
                                value.to_java_string()
                            }
                            value => value.format(field)?,
                        };
                        variable.set(&context, &text.unwrap_or_default());
                    }
                }
                seen += batch.num_rows();
                if seen > 1 {
                    return Err(Error::new("it got more than one row, and a variable has one value"));
                }
            }
            for variable in settings.variables.iter().filter(|variable| seen == 0 && !variable.default_value.is_empty())
            {
                variable.set(&context, &context.resolve(&variable.default_value)?);
            }
            Ok(())
        })?;
        Ok(rows.into())
    }
}

impl Variable {
    fn set(&self, context: &Context, value: &str) {
        let ancestors = match self.variable_type.as_str() {
            "PARENT_WORKFLOW" | "PARENT_JOB" => 0,
            "GP_WORKFLOW" | "GP_JOB" => 1,
            _ => usize::MAX,
        };
        if let Some(workflow) = Exchange::workflow_of(context) {
            workflow.set(&self.variable_name, value, ancestors);
        }
        context.log(dryhop_engine::Level::Detailed, &format!("Set variable {}", self.variable_name));
    }
}
