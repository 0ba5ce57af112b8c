use std::collections::HashMap;
use std::sync::{LazyLock, OnceLock};

use dryhop_document::Element;

static TRANSFORMS: LazyLock<Table> = LazyLock::new(|| Table::index(include_str!("../data/transforms.tsv")));
static ACTIONS: LazyLock<Table> = LazyLock::new(|| Table::index(include_str!("../data/actions.tsv")));

/// Every setting of one type of transform or action.
#[derive(Debug, Default)]
pub struct Catalogue {
    pub type_id: &'static str,
    pub settings: Vec<Setting>,
    /// Injected by Hop's older rules, which never shorten a list.
    pub legacy_injector: bool,
}

#[derive(Debug)]
pub struct Setting {
    pub type_id: &'static str,
    /// Below `<transform>`, with `[]` after the element that repeats.
    pub path: &'static str,
    list: Option<(&'static str, &'static str)>,
    pub kind: Kind,
    /// Empty if the setting cannot be injected.
    pub key: &'static str,
    pub group: &'static str,
    /// The value in a new transform or list entry.
    pub initial: &'static str,
    /// Empty for the usual rule, and `-` for an empty value.
    if_missing: &'static str,
    /// Pairs of a name or id and the text that is stored for it.
    pub codes: Vec<(&'static str, &'static str)>,
    /// False for a key that has no element and that the injector acts on instead.
    pub saved: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Text,
    Boolean,
    Integer,
    Number,
    Enum,
    CodedInteger,
    Password,
    Xml,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Boolean => "boolean",
            Self::Integer => "integer",
            Self::Number => "number",
            Self::Enum | Self::CodedInteger => "choice",
            Self::Password => "password",
            Self::Xml => "condition",
        }
    }
}

impl Catalogue {
    /// The settings of a transform type; none for an unknown type or one without settings.
    pub fn transform(type_id: &str) -> &'static Self {
        TRANSFORMS.get(type_id)
    }

    pub fn action(type_id: &str) -> &'static Self {
        ACTIONS.get(type_id)
    }

    pub fn all_transforms() -> impl Iterator<Item = &'static Self> {
        TRANSFORMS.types.iter().map(Rows::catalogue)
    }

    pub fn keys(&self) -> impl Iterator<Item = &Setting> {
        self.settings.iter().filter(|setting| !setting.key.is_empty())
    }

    /// The settings that a key addresses, by its own or an older spelling, or as `GROUP.KEY`.
    pub fn resolve(&self, key: &str) -> Vec<&Setting> {
        let named = |key: &str| -> Vec<&Setting> {
            let key = if self.keys().any(|setting| setting.key == key) { key } else { self.alias(key) };
            self.keys().filter(|setting| setting.key == key).collect()
        };
        let (mut found, mut group) = (named(key), None);
        for (dot, _) in key.match_indices('.') {
            if found.is_empty() {
                (found, group) = (named(&key[dot + 1..]), Some(&key[..dot]));
            }
        }
        // Groups were renamed between releases, so a group's name only decides between keys of one name.
        let chosen = found.iter().find(|setting| Some(setting.group) == group);
        let chosen = chosen.or(found.iter().find(|setting| !setting.group.is_empty()));
        let group = chosen.map_or("", |setting| setting.group);
        found.retain(|setting| setting.group == group);
        found
    }

    fn alias(&self, old: &str) -> &'static str {
        static ALIASES: LazyLock<Vec<[&str; 3]>> =
            LazyLock::new(|| rows(include_str!("../data/aliases.tsv")).collect());
        let found = ALIASES.iter().find(|row| row[1] == old && (row[0] == "*" || row[0] == self.type_id));
        found.map_or("", |row| row[2])
    }

    /// Adds each missing element that Hop would read as something other than empty.
    pub fn complete(&self, element: &mut Element) {
        for setting in self.settings.iter().filter(|setting| setting.saved && !setting.if_missing().is_empty()) {
            complete_path(element, setting.path, setting.if_missing());
        }
    }
}

fn complete_path(element: &mut Element, path: &str, value: &str) {
    match path.split_once("[]") {
        None if element.find(path).is_none() => element.ensure(path).set_text(value),
        Some((list, rest)) if !rest.is_empty() => {
            let (parent, entry) = list.rsplit_once('/').unwrap_or(("", list));
            for entry in element.find_mut(parent).into_iter().flat_map(|parent| parent.children_mut(entry)) {
                complete_path(entry, rest, value);
            }
        }
        _ => {}
    }
}

impl Setting {
    /// For a list setting, the path of the repeating element and the path within it.
    pub fn list(&self) -> Option<(&'static str, &'static str)> {
        self.list
    }

    /// What Hop reads when the element is not there.
    pub fn if_missing(&self) -> &'static str {
        match (self.if_missing, self.kind) {
            ("", Kind::Boolean) => "N",
            ("", _) => self.initial,
            ("-", _) => "",
            (value, _) => value,
        }
    }

    /// The values in a transform: one per list entry, or a single one. A password shows as stars.
    pub fn values_in(&self, transform: &Element) -> Vec<String> {
        let shown = |element: Option<&Element>| match (self.kind, element) {
            (_, None) => self.if_missing().to_owned(),
            (Kind::Password, Some(element)) if !element.text().is_empty() => "********".to_owned(),
            (Kind::Xml, Some(element)) => element.elements().iter().map(Element::to_xml).collect(),
            (_, Some(element)) => element.text().to_owned(),
        };
        match self.list() {
            Some((entry, leaf)) => transform.find_all(entry).into_iter().map(|entry| shown(entry.find(leaf))).collect(),
            None => vec![shown(transform.find(self.path))],
        }
    }

    fn parse(row: [&'static str; 9]) -> Self {
        let [types, path, kind, key, group, initial, if_missing, codes, notes] = row;
        let kind = match kind {
            "boolean" => Kind::Boolean,
            "integer" => Kind::Integer,
            "number" => Kind::Number,
            "enum" => Kind::Enum,
            "coded integer" => Kind::CodedInteger,
            "password" => Kind::Password,
            "xml" => Kind::Xml,
            _ => Kind::Text,
        };
        let codes = codes.split(" | ").filter(|code| !code.is_empty());
        Self {
            type_id: types.split(',').next().unwrap_or(types),
            path,
            list: path.split_once("[]").map(|(entry, leaf)| (entry, leaf.trim_start_matches('/'))),
            kind,
            key,
            group,
            initial,
            if_missing,
            codes: codes.map(|code| code.split_once('=').unwrap_or((code, code))).collect(),
            saved: !notes.contains("not-saved"),
        }
    }
}

/// The rows of a data file after its header.
pub(crate) fn rows<const N: usize>(file: &'static str) -> impl Iterator<Item = [&'static str; N]> {
    file.lines().skip(1).map(cells)
}

fn cells<const N: usize>(line: &'static str) -> [&'static str; N] {
    let mut cells = line.split('\t');
    std::array::from_fn(|_| match cells.next().unwrap_or("") {
        quoted if quoted.len() > 1 && quoted.starts_with('"') => {
            quoted[1..quoted.len() - 1].replace("\"\"", "\"").leak()
        }
        plain => plain,
    })
}

/// A file's lines by type. A run needs few types, so each is parsed when first asked for.
struct Table {
    types: Vec<Rows>,
    by_id: HashMap<String, usize>,
}

struct Rows {
    lines: Vec<&'static str>,
    parsed: OnceLock<Catalogue>,
}

impl Table {
    fn index(file: &'static str) -> Self {
        let ids = |line: &'static str| line.split('\t').next().unwrap_or("");
        let lines: Vec<_> = file.lines().skip(1).collect();
        let mut table = Self { types: Vec::new(), by_id: HashMap::new() };
        for lines in lines.chunk_by(|one, next| ids(one) == ids(next)) {
            table.by_id.extend(ids(lines[0]).split(',').map(|id| (id.to_lowercase(), table.types.len())));
            table.types.push(Rows { lines: lines.to_vec(), parsed: OnceLock::new() });
        }
        table
    }

    fn get(&self, type_id: &str) -> &Catalogue {
        static NO_SETTINGS: Catalogue = Catalogue { type_id: "", settings: Vec::new(), legacy_injector: false };
        self.by_id.get(&type_id.to_lowercase()).map_or(&NO_SETTINGS, |at| self.types[*at].catalogue())
    }
}

impl Rows {
    fn catalogue(&self) -> &Catalogue {
        self.parsed.get_or_init(|| {
            let settings: Vec<_> = self.lines.iter().map(|line| Setting::parse(cells(line))).collect();
            let legacy_injector = self.lines.iter().any(|line| line.contains("legacy-injector"));
            Catalogue { type_id: settings[0].type_id, settings, legacy_injector }
        })
    }
}
