use super::prelude::*;

#[derive(Deserialize)]
pub struct SetVariables {
    replacevars: bool,
    filename: String,
    file_variable_type: String,
    #[serde(rename = "fields/field")]
    variables: Vec<Variable>,
}

#[derive(Deserialize)]
struct Variable {
    variable_name: String,
    variable_value: String,
    variable_type: String,
}

impl Action for SetVariables {
    async fn run(&self, step: &Step, _: &mut RunResult) -> Result<bool> {
        let location = step.resolve(&self.filename)?;
        if !location.is_empty() {
            for (name, value) in read_properties(&String::from_utf8_lossy(&step.storage().read(&location).await?)) {
                self.set(step, &name, &value, &self.file_variable_type)?;
            }
        }
        for variable in &self.variables {
            self.set(step, &variable.variable_name, &variable.variable_value, &variable.variable_type)?;
        }
        Ok(true)
    }
}

impl SetVariables {
    fn set(&self, step: &Step, name: &str, value: &str, scope_code: &str) -> Result<()> {
        let scope = &step.run.scope;
        let resolve = |text: &str| if self.replacevars { scope.variables().resolve(text) } else { Ok(text.to_owned()) };
        let ancestors = ["CURRENT", "PARENT"].iter().position(|start| scope_code.starts_with(start));
        scope.set(&resolve(name)?, &resolve(value)?, ancestors.unwrap_or(usize::MAX));
        if ancestors == Some(1) && scope.parent.is_none() {
            return Err(Error::new(format!("there is no parent workflow to set {name} in")));
        }
        Ok(())
    }
}

/// The entries of a Java properties file, in its order.
fn read_properties(text: &str) -> Vec<(String, String)> {
    let mut entries = Vec::new();
    let mut lines = text.trim_start_matches('\u{feff}').lines().map(str::trim_start);
    while let Some(line) = lines.find(|line| !line.is_empty() && !line.starts_with(['#', '!'])) {
        let mut line = line.to_owned();
        while (line.len() - line.trim_end_matches('\\').len()) % 2 == 1 {
            line.pop();
            line.push_str(lines.next().unwrap_or_default());
        }
        let mut is_escaped = false;
        let ends_key = |c: char| {
            let is_plain = !is_escaped;
            is_escaped = is_plain && c == '\\';
            is_plain && "=: \t".contains(c)
        };
        let (key, rest) = line.split_at(line.find(ends_key).unwrap_or(line.len()));
        let rest = rest.trim_start();
        entries.push((unescape(key), unescape(rest.strip_prefix(['=', ':']).unwrap_or(rest).trim_start())));
    }
    entries
}

fn unescape(text: &str) -> String {
    let (mut units, mut chars) = (Vec::new(), text.chars());
    while let Some(c) = chars.next() {
        let escaped = if c == '\\' { chars.next() } else { None };
        let c = match escaped {
            Some('u') => {
                units.push(u16::from_str_radix(&chars.by_ref().take(4).collect::<String>(), 16).unwrap_or(0xfffd));
                continue;
            }
            Some('n') => '\n',
            Some('r') => '\r',
            Some('t') => '\t',
            Some('f') => '\x0c',
            other => other.unwrap_or(c),
        };
        units.extend_from_slice(c.encode_utf16(&mut [0; 2]));
    }
    String::from_utf16_lossy(&units)
}

#[cfg(test)]
mod tests {
    #[test]
    fn reads_properties_as_java_does() {
        let entries = super::read_properties("# note\n a\\ b = x\\\n   y\\u00e9\\\\\nc:\\t1\nd 2 \ne");
        let entries: Vec<_> = entries.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect();
        assert_eq!(entries, [("a b", "xyé\\"), ("c", "\t1"), ("d", "2 "), ("e", "")]);
    }
}
