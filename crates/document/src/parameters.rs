use serde::Deserialize;

use crate::Variables;

/// A parameter that a pipeline or workflow declares.
#[derive(Clone, Debug, Deserialize, PartialEq)]
pub struct Parameter {
    pub name: String,
    pub default_value: String,
    pub description: String,
}

/// Gives each declared parameter its value. A `given` value that is not empty wins. Otherwise an existing variable
/// beats a default, but an empty default blanks the variable.
pub fn apply_parameters(declared: &[Parameter], given: impl Fn(&str) -> Option<String>, variables: &mut Variables) {
    for Parameter { name, default_value, .. } in declared {
        match given(name).filter(|value| !value.is_empty()) {
            Some(value) => variables.set(name, &value),
            None if !default_value.is_empty() && variables.get(name).is_some_and(|value| !value.is_empty()) => {}
            None => variables.set(name, default_value),
        }
    }
}
