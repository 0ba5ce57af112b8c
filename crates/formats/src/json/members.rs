//! Picks the members of an object without building its tree. Most paths only name members, as `$.a.b` does.

use super::{Json, JsonPath, Parser};

/// Several such paths as one tree of names.
#[derive(Default)]
pub struct Members {
    name: String,
    /// The name as it nearly always stands in a text, with its colon.
    spelled: String,
    /// The numbers of the paths that end here or below.
    paths: Vec<usize>,
    below: Vec<Members>,
}

impl Members {
    /// `None` if a path does more than name members, or goes on where another ends.
    pub fn of<'p>(paths: impl IntoIterator<Item = &'p JsonPath>) -> Option<Self> {
        let mut root = Self::default();
        for (number, path) in paths.into_iter().enumerate() {
            root.add(&path.member_names().filter(|names| !names.is_empty())?, number)?;
        }
        Some(root)
    }

    fn add(&mut self, names: &[&str], path: usize) -> Option<()> {
        if !self.paths.is_empty() && names.is_empty() != self.below.is_empty() {
            return None;
        }
        self.paths.push(path);
        let Some((&name, rest)) = names.split_first() else { return Some(()) };
        let at = self.below.iter().position(|member| member.name == name).unwrap_or(self.below.len());
        if at == self.below.len() {
            let spelled = format!("\"{}\":", name.replace('\\', r"\\").replace('"', "\\\""));
            self.below.push(Self { name: name.to_owned(), spelled, ..Self::default() });
        }
        self.below[at].add(rest, path)
    }

    /// Sets each path's value, which is null where it finds none. `None` unless the text is exactly one object.
    pub fn pick<'a>(&self, text: &'a str, values: &mut [Json<'a>]) -> Option<()> {
        let mut parser = Parser::new(text);
        if parser.rest().len() < text.len() || parser.peek()? != b'{' {
            return None;
        }
        self.pick_within(&mut parser, values, 0)?;
        parser.peek().is_none().then_some(())
    }

    fn pick_within<'a>(&self, parser: &mut Parser<'a>, values: &mut [Json<'a>], depth: usize) -> Option<()> {
        // Of members with one name, only the last counts.
        self.paths.iter().for_each(|path| values[*path] = Json::Null);
        if !parser.eat("{") {
            return parser.value(depth).ok().map(drop);
        }
        let mut expected = 0;
        while !parser.eat("}") {
            let found = match self.below.get(expected) {
                Some(member) if parser.eat(&member.spelled) => Some(expected),
                _ => parser.key().ok().map(|key| self.below.iter().position(|member| member.name == key))?,
            };
            match found.map(|at| &self.below[at]) {
                Some(Self { paths, below, .. }) if below.is_empty() => {
                    values[paths[0]] = parser.value(depth + 1).ok()?;
                    paths[1..].iter().for_each(|path| values[*path] = values[paths[0]].clone());
                }
                Some(member) => member.pick_within(parser, values, depth + 1)?,
                None => drop(parser.value(depth + 1).ok()?),
            }
            expected = found.map_or(expected, |at| at + 1);
            if !parser.eat(",") && !parser.rest().starts_with('}') {
                return None;
            }
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn only_paths_that_name_members_apart_are_taken() {
        let taken = |paths: [&str; 2]| Members::of(&paths.map(|path| JsonPath::parse(path).unwrap())).is_some();
        assert!(taken(["$.a.b", "$['a'].c"]));
        assert_eq!([["$.a", "$.a.b"], ["$.a.b", "$.a"], ["$.a", "$.b[0]"], ["$", "$.a"]].map(taken), [false; 4]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 1000, ..ProptestConfig::default() })]

        #[test]
        fn it_picks_what_the_paths_select(
            text in r#" ?\{(("[abx]"|c|'a') ?:(1\.5|"é\\n"|null|\[1\]|\{("[ab]":[12],?){0,3}\}|\?)[,,, ]){0,4}\}[ ,]?"#
        ) {
            let paths = ["$.a", "$.b.a", "$.b.b", "$.c", "$.a"].map(|path| JsonPath::parse(path).unwrap());
            let mut values = vec![Json::Boolean(true); paths.len()];
            let picked = Members::of(&paths).unwrap().pick(&text, &mut values).map(|()| values);
            let first = |root: &Json, path: &JsonPath| {
                path.select(root, true).pop().map_or(Json::Null, |value| value.into_owned().into_owned())
            };
            let selected = Parser::only(&text).ok().map(|root| paths.iter().map(|path| first(&root, path)).collect());
            prop_assert_eq!(picked, selected);
        }
    }
}
