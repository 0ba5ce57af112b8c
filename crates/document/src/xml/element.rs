use std::sync::Arc;

/// An element. Tag names match in any case, as in Hop; a path is tag names joined by `/`.
#[derive(Clone, Debug, Default, serde::Deserialize, serde::Serialize)]
#[serde(default)]
pub struct Element {
    pub name: String,
    /// As written, with their leading blank.
    #[serde(skip)]
    pub(super) attributes: String,
    pub(super) text: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) elements: Vec<Element>,
    /// Comments and processing instructions as written, each with the number of elements before it.
    #[serde(skip)]
    pub(super) remarks: Vec<(usize, String)>,
    /// Zero for an element that is not in the file.
    pub line: u32,
    /// Where an injected value came from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub origin: Option<Arc<str>>,
}

/// Equal in content, wherever they stand.
impl PartialEq for Element {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, &self.attributes, &self.text, &self.elements, &self.remarks)
            == (&other.name, &other.attributes, &other.text, &other.elements, &other.remarks)
    }
}

impl Element {
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }

    pub fn leaf(name: &str, text: &str) -> Self {
        Self { text: text.to_owned(), ..Self::new(name) }
    }

    /// Sets the text at `path`, for building an element in one expression.
    pub fn with(mut self, path: &str, text: &str) -> Self {
        self.ensure(path).set_text(text);
        self
    }

    #[inline]
    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    /// Not trimmed.
    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn set_text(&mut self, text: &str) {
        text.clone_into(&mut self.text);
    }

    pub fn elements(&self) -> &[Element] {
        &self.elements
    }

    pub fn elements_mut(&mut self) -> &mut Vec<Element> {
        // Blanks in an element without children were its indentation if it now gets some.
        if self.text.trim().is_empty() {
            self.text.clear();
        }
        &mut self.elements
    }

    pub fn push(&mut self, child: Element) {
        self.elements_mut().push(child);
    }

    pub fn children<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a Element> {
        self.elements.iter().filter(move |child| child.is(name))
    }

    pub fn children_mut<'a>(&'a mut self, name: &str) -> impl Iterator<Item = &'a mut Element> {
        self.elements.iter_mut().filter(move |child| child.is(name))
    }

    /// The first element at `path`. The empty path is this element.
    pub fn find(&self, path: &str) -> Option<&Element> {
        steps(path).try_fold(self, |parent, name| parent.children(name).next())
    }

    pub fn find_mut(&mut self, path: &str) -> Option<&mut Element> {
        steps(path).try_fold(self, |parent, name| parent.children_mut(name).next())
    }

    /// Every element named by the last step of `path`.
    pub fn find_all(&self, path: &str) -> Vec<&Element> {
        let (parent, name) = path.rsplit_once('/').unwrap_or(("", path));
        self.find(parent).map(|parent| parent.children(name).collect()).unwrap_or_default()
    }

    /// The text at `path`, empty if there is no such element.
    pub fn value(&self, path: &str) -> &str {
        self.find(path).map_or("", Element::text)
    }

    /// The element at `path`, created if need be.
    pub fn ensure(&mut self, path: &str) -> &mut Element {
        steps(path).fold(self, |parent, name| {
            let at = parent.elements.iter().position(|child| child.is(name)).unwrap_or_else(|| {
                // Hop ends a transform with these, so settings go before them.
                let tail = parent.elements.iter().rev().take_while(|last| last.is("GUI") || last.is("attributes"));
                let at = parent.elements.len() - tail.count();
                parent.elements_mut().insert(at, Element::new(name));
                at
            });
            &mut parent.elements[at]
        })
    }

    /// Removes and returns every child of that name.
    pub fn take_children(&mut self, name: &str) -> Vec<Element> {
        self.elements.extract_if(.., |child| child.is(name)).collect()
    }

    /// Moves the text at `old` to `new`, in each entry if both paths start with the same list, marked by `[]`.
    pub fn relocate(&mut self, old: &str, new: &str) {
        if let (Some((list, old)), Some((_, new))) = (old.split_once("[]/"), new.split_once("[]/")) {
            let (parent, tag) = list.rsplit_once('/').unwrap_or(("", list));
            let entries = self.find_mut(parent).into_iter().flat_map(|parent| parent.children_mut(tag));
            return entries.for_each(|entry| entry.relocate(old, new));
        }
        let (parent, tag) = old.rsplit_once('/').unwrap_or(("", old));
        if let Some(moved) = self.find_mut(parent).and_then(|parent| parent.take_children(tag).into_iter().next()) {
            let target = self.ensure(new);
            (target.text, target.line, target.origin) = (moved.text, moved.line, moved.origin);
        }
    }

    /// Puts `entries` where the children of that name were.
    pub fn replace_children(&mut self, name: &str, entries: Vec<Element>) {
        self.ensure(name);
        let at = self.elements.iter().position(|child| child.is(name)).unwrap_or(0);
        self.take_children(name);
        self.elements.splice(at..at, entries);
    }

    /// The first element at any depth with that text, preferring an injected one.
    pub(crate) fn find_value(&self, text: &str) -> Option<&Element> {
        let injected = self.search(&|element| element.text == text && element.origin.is_some());
        injected.or_else(|| self.search(&|element| element.text == text))
    }

    /// The first element below this one that has a child with that text: the list entry of a field.
    pub(crate) fn find_holder_of(&self, text: &str) -> Option<&Element> {
        self.search(&|element| element.elements.iter().any(|child| child.text == text))
    }

    fn search(&self, wanted: &impl Fn(&Element) -> bool) -> Option<&Element> {
        self.elements.iter().find_map(|child| if wanted(child) { Some(child) } else { child.search(wanted) })
    }

    /// Calls `visit` with this element and every one below it.
    pub fn visit_mut(&mut self, visit: &mut impl FnMut(&mut Element)) {
        visit(self);
        self.elements.iter_mut().for_each(|child| child.visit_mut(visit));
    }

    /// Whether any text at any depth contains `needle`.
    pub fn mentions(&self, needle: &str) -> bool {
        self.search(&|element| element.text.contains(needle)).is_some()
    }
}

fn steps(path: &str) -> impl Iterator<Item = &str> {
    path.split('/').filter(|step| !step.is_empty())
}
