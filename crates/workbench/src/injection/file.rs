//! The injection file: values for a template's keys, in YAML or JSON. `docs/injection.schema.json` describes it.

use dryhop_document::{Pipeline, Variables, decode_text, paths, suggestion};
use dryhop_engine::storage::Storage;
use dryhop_inject::{Assignment, Catalogue, Given, Kind, Values, find_key};
use indexmap::IndexMap;

use super::yaml::{self, Content, Entry, Node};
use super::{Located, condition};
use crate::text_table::TextTable;
use crate::{Error, Result};

pub const VERSION: &str = "1";

pub struct InjectionFile {
    location: String,
    transforms: Vec<Entry>,
}

impl InjectionFile {
    pub async fn read(storage: &Storage, location: &str) -> Result<Self> {
        let bytes = storage.read(location).await?;
        let read = || {
            let root = yaml::parse(&decode_text(&bytes)?)?;
            // A later version may have other keys, so the version is looked at first.
            match root.entries("an injection file")?.iter().find(|entry| entry.key == "version") {
                None => return Err(root.error(format!("an injection file starts with `version: {VERSION}`"))),
                Some(Entry { node, .. }) if node.text("version")? != VERSION => {
                    return Err(
                        node.error(format!("this release reads version {VERSION}, not '{}'", node.text("version")?))
                    );
                }
                Some(_) => {}
            }
            let [_, _, transforms] = root.fields("an injection file", ["$schema", "version", "inject"])?;
            Ok(transforms.map_or(Ok(&[][..]), |transforms| transforms.entries("inject"))?.to_vec())
        };
        let transforms = read().map_err(|error: Error| error.in_file(location))?;
        Ok(Self { location: paths::normalize(location), transforms })
    }

    /// The assignments with their variables unresolved, and every problem with the keys.
    pub(super) async fn assignments(
        &self,
        template: &Pipeline,
        storage: &Storage,
        variables: &Variables,
    ) -> (Vec<Located>, Vec<Error>) {
        let (mut assignments, mut problems) = (Vec::new(), Vec::new());
        for Entry { key: transform, line, node } in &self.transforms {
            let reader = Reader { file: self, template, transform, storage, variables };
            match template
                .transform(transform)
                .map_err(|error| error.at_line(*line))
                .and_then(|_| node.entries(transform))
            {
                Err(error) => problems.push(error),
                Ok(entries) => {
                    for entry in entries {
                        match reader.read(entry, &mut problems).await {
                            Ok(found) => assignments.extend(found),
                            Err(error) => problems.push(error.at_line(entry.line)),
                        }
                    }
                }
            }
        }
        (assignments, problems.into_iter().map(|problem| problem.in_file(&self.location)).collect())
    }

    fn origin(&self, line: u64) -> String {
        format!("{}:{line}", paths::display(&self.location))
    }
}

/// A value with its origin.
type Cell = (Given, String);

struct Reader<'a> {
    file: &'a InjectionFile,
    template: &'a Pipeline,
    transform: &'a str,
    storage: &'a Storage,
    variables: &'a Variables,
}

impl Reader<'_> {
    async fn read(&self, entry: &Entry, problems: &mut Vec<Error>) -> Result<Vec<Located>> {
        let Entry { key, line, node } = entry;
        match &node.value {
            Content::List(rows) if rows.iter().any(|row| matches!(row.value, Content::Map(_))) => {
                self.read_rows(key, rows, problems)
            }
            Content::Map(_) if self.is_group(key) || self.kind(key).ok() != Some(Kind::Xml) => {
                self.read_table(key, node).await
            }
            Content::Null | Content::List(_) if self.group(key).is_ok() && self.kind(key).is_err() => match &node.value
            {
                Content::List(rows) if !rows.is_empty() => {
                    Err(Error::new(format!("each entry of {key} needs keys with values")))
                }
                _ => Ok(Vec::new()),
            },
            Content::List(items) => {
                if find_key(self.template, self.transform, key)?.iter().all(|setting| setting.list().is_none()) {
                    return Err(Error::new(format!("{key} takes one value, not a list")));
                }
                let values = items.iter().map(|item| Ok((self.given(key, item)?, self.file.origin(item.line))));
                Ok(vec![self.rows(key, self.file.origin(*line), values.collect::<Result<_>>()?, true)])
            }
            _ => {
                let value = self.given(key, node)?;
                let assignment = self.assignment(key, Values::Constant(value.clone()), self.file.origin(*line));
                Ok(Vec::from_iter((value != Given::Null).then(|| self.located(assignment, true))))
            }
        }
    }

    fn kind(&self, key: &str) -> Result<Kind> {
        Ok(find_key(self.template, self.transform, key)?.first().map_or(Kind::Text, |setting| setting.kind))
    }

    fn is_group(&self, name: &str) -> bool {
        let catalogue =
            self.template.transform(self.transform).map(|transform| Catalogue::transform(transform.value("type")));
        catalogue
            .is_ok_and(|catalogue| catalogue.keys().any(|setting| setting.group == name && setting.kind != Kind::Xml))
    }

    fn group(&self, name: &str) -> Result<()> {
        let catalogue = Catalogue::transform(self.template.transform(self.transform)?.value("type"));
        let groups = || catalogue.keys().map(|setting| setting.group).filter(|group| !group.is_empty());
        let unknown =
            || Error::new(format!("'{name}' is not a list of '{}'{}", self.transform, suggestion(name, groups())));
        groups().find(|group| *group == name).map(drop).ok_or_else(unknown)
    }

    /// The key as `GROUP.KEY`, if it is one of that group's.
    fn member(&self, group: &str, key: &str) -> Result<String> {
        let qualified = format!("{group}.{key}");
        find_key(self.template, self.transform, key)?;
        match find_key(self.template, self.transform, &qualified)?.first() {
            Some(setting) if setting.group == group => Ok(qualified),
            _ => Err(Error::new(format!("'{key}' is not a key of the list {group}"))),
        }
    }

    fn given(&self, key: &str, node: &Node) -> Result<Given> {
        match (self.kind(key)?, &node.value) {
            (_, Content::Null) => Ok(Given::Null),
            (Kind::Xml, Content::Map(_)) => condition::to_xml(node).map(Given::Text),
            _ => Ok(Given::Text(node.text(key)?.to_owned())),
        }
    }

    /// A list whose entries are written out.
    fn read_rows(&self, group: &str, rows: &[Node], problems: &mut Vec<Error>) -> Result<Vec<Located>> {
        self.group(group)?;
        let mut columns: IndexMap<&str, (Option<String>, Vec<Cell>)> = IndexMap::new();
        for (at, row) in rows.iter().enumerate() {
            for Entry { key, line, node } in row.entries("an entry of a list")? {
                let (member, cells) = columns.entry(key).or_insert_with(|| {
                    let member = self.member(group, key).map_err(|error| problems.push(error.at_line(*line))).ok();
                    (member, vec![(Given::Null, String::new()); rows.len()])
                });
                if let Some(member) = member {
                    cells[at] = (self.given(member, node)?, self.file.origin(*line));
                }
            }
        }
        Ok(columns
            .into_values()
            .filter_map(|(key, cells)| Some(self.rows(&key?, self.file.origin(rows[0].line), cells, true)))
            .collect())
    }

    /// A list that is a table in another file. Its columns are named as the keys, unless `columns` says otherwise.
    async fn read_table(&self, group: &str, node: &Node) -> Result<Vec<Located>> {
        self.group(group)?;
        let [from, sheet, columns] = node.fields("a list from a file", ["from", "sheet", "columns"])?;
        let resolve = |node: &Node, what| self.variables.resolve(node.text(what)?);
        let from = resolve(from.ok_or_else(|| node.error("a list from a file needs `from`"))?, "from")?;
        let location = paths::resolve_against(&paths::parent(&self.file.location), &from);
        let table = TextTable::read(
            self.storage,
            &location,
            sheet.map(|sheet| resolve(sheet, "sheet")).transpose()?.as_deref(),
        )
        .await?;
        let mapped = |Entry { key, line, node }: &Entry| {
            let pair = || Ok((self.member(group, key)?, table.column(node.text(key)?)?));
            pair().map_err(|error: Error| error.at_line(*line))
        };
        let by_own_name = |(at, name): (usize, &String)| {
            let key = self
                .member(group, name)
                .or_else(|error| self.member(group, &name.to_uppercase().replace(' ', "_")).map_err(|_| error));
            Ok((
                key.map_err(|error| {
                    error.with_note("`columns` maps keys to columns of other names").in_file(&location)
                })?,
                at,
            ))
        };
        let keys: Vec<_> = match columns {
            Some(columns) => columns.entries("columns")?.iter().map(mapped).collect::<Result<_>>()?,
            None => table.header.iter().enumerate().map(by_own_name).collect::<Result<_>>()?,
        };
        if table.rows.is_empty() {
            return Err(Error::new(format!("the table for {group} has no rows")).in_file(&location));
        }
        let file = paths::display(&location);
        let column = |(key, at): (String, usize)| {
            let cell = |(line, cells): &(u64, Vec<String>)| {
                (
                    Some(cells[at].clone()).filter(|cell| !cell.is_empty()).map_or(Given::Null, Given::Text),
                    format!("{file}:{line}"),
                )
            };
            self.rows(&key, file.clone(), table.rows.iter().map(cell).collect(), false)
        };
        Ok(keys.into_iter().map(column).collect())
    }

    fn rows(&self, key: &str, origin: String, cells: Vec<Cell>, has_variables: bool) -> Located {
        let (values, row_origins) = cells.into_iter().unzip();
        self.located(Assignment { row_origins, ..self.assignment(key, Values::Rows(values), origin) }, has_variables)
    }

    fn assignment(&self, key: &str, values: Values, origin: String) -> Assignment {
        Assignment {
            transform: self.transform.to_owned(),
            key: key.to_owned(),
            values,
            origin,
            row_origins: Vec::new(),
        }
    }

    fn located(&self, assignment: Assignment, has_variables: bool) -> Located {
        Located { assignment, has_variables, folder: Some(paths::parent(&self.file.location)) }
    }
}
