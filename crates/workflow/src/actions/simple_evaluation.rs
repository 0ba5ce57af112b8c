use dryhop_transforms::flow::exchange::{first_text, position};
use dryhop_values::masks::{DateMask, Locale, Zone};
use dryhop_values::{JavaRegex, text_is_true};

use super::prelude::*;

#[derive(Deserialize)]
pub struct SimpleEvaluation {
    valuetype: String,
    fieldtype: String,
    fieldname: String,
    variablename: String,
    mask: String,
    comparevalue: String,
    minvalue: String,
    maxvalue: String,
    successcondition: String,
    successnumbercondition: String,
    successbooleancondition: String,
    successwhenvarset: bool,
}

impl Action for SimpleEvaluation {
    async fn run(&self, step: &Step, result: &mut RunResult) -> Result<bool> {
        let value = if self.valuetype == "variable" {
            let name = self.variablename.trim_start_matches(['$', '{', '%']).trim_end_matches(['}', '%']);
            match name {
                "" => return Err(Error::new("it names no variable to evaluate")),
                _ if self.successwhenvarset => return Ok(step.variables.get(name).is_some()),
                _ if self.variablename.contains(['}', ']', '%']) => step.resolve(&self.variablename)?,
                _ => step.resolve(&format!("${{{name}}}"))?,
            }
        } else {
            let row = result.single_rows().next().ok_or_else(|| Error::new("there is no result row to evaluate"))?;
            first_text(&row, position(&row, &step.resolve(&self.fieldname)?)?)?
        };
        match self.fieldtype.as_str() {
            "boolean" => Ok(text_is_true(value.as_bytes()) == (self.successbooleancondition != "false")),
            "number" => self.compare(step, &value, |text| {
                text.trim().parse().map_err(|_| Error::new(format!("'{text}' is not a number")))
            }),
            "datetime" => {
                let pattern =
                    Some(step.resolve(&self.mask)?).filter(|mask| !mask.is_empty()).unwrap_or("M/d/yy, h:mm a".into());
                let mask = DateMask::compile(&pattern, &Locale::system(), Zone::system(), true).map_err(Error::new)?;
                self.compare(step, &value, |text| match mask.parse(text.as_bytes()) {
                    Some((millis, _)) => Ok(millis as f64),
                    None => Err(Error::new(format!("'{text}' is not a date like '{pattern}'"))),
                })
            }
            _ => self.test_text(&value, &step.resolve(&self.comparevalue)?),
        }
    }
}

impl SimpleEvaluation {
    fn test_text(&self, value: &str, other: &str) -> Result<bool> {
        let condition = self.successcondition.as_str();
        let holds = match condition {
            "" | "equal" | "different" => value == other,
            "contains" | "notcontains" => value.contains(other),
            "startswith" | "notstatwith" => value.starts_with(other),
            "endswith" | "notendwith" => value.ends_with(other),
            "inlist" | "notinlist" => other.split(',').any(|entry| entry.trim() == value),
            "regexp" => JavaRegex::whole(other)?.is_match(value)?,
            _ => return Err(Error::new(format!("'{condition}' is not a condition on text"))),
        };
        Ok(holds != (condition.starts_with("not") || condition == "different"))
    }

    fn compare(&self, step: &Step, value: &str, read: impl Fn(&str) -> Result<f64>) -> Result<bool> {
        let value = read(value)?;
        let setting = |text: &str| read(&step.resolve(text)?);
        let other = || setting(&self.comparevalue);
        Ok(match self.successnumbercondition.as_str() {
            "" | "equal" => value == other()?,
            "different" => value != other()?,
            "smaller" => value < other()?,
            "smallequal" => value <= other()?,
            "greater" => value > other()?,
            "greaterequal" => value >= other()?,
            "between" => match (setting(&self.minvalue)?, setting(&self.maxvalue)?) {
                (least, most) if least >= most => return Err(Error::new("the minimum is not below the maximum")),
                (least, most) => (least..=most).contains(&value),
            },
            condition @ ("inlist" | "notinlist") => {
                let list = step.resolve(&self.comparevalue)?.split(',').map(&read).collect::<Result<Vec<_>>>()?;
                list.contains(&value) == (condition == "inlist")
            }
            condition => return Err(Error::new(format!("'{condition}' is not a condition on numbers or dates"))),
        })
    }
}
