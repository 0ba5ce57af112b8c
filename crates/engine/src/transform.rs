use dryhop_document::{Consulted, Element};
use dryhop_inject::{Catalogue, Kind, Setting, modernize};
use futures::future::BoxFuture;
use serde::de::DeserializeOwned;

use crate::cluster::{Placement, Split, SplitSize};
use crate::{Context, Error, Output, Result, Step};

/// A transform's settings, deserialized from its XML, and how they become a plan.
///
/// Implement it with plain `async fn`. With `#[async_trait]`, rustc proves anew for each implementation that
/// DataFusion's plans are `Send`, which takes seconds every time.
pub trait Transform: Send + Sync {
    /// Builds one copy's plan from the step's inputs. Errors need not name the transform; the engine adds that.
    /// Nothing may be read or written here except through the plan, unless the layout depends on it.
    fn lower(&self, step: &mut Step) -> impl Future<Output = Result<Output>> + Send;

    /// Problems that can be found without knowing the input, before any transform is lowered.
    fn inspect(&self, _context: &Context) -> impl Future<Output = Vec<Error>> + Send {
        std::future::ready(Vec::new())
    }

    /// Whether what becomes of a row depends only on that row and the settings, and nothing else is changed.
    fn is_pure(&self) -> bool {
        false
    }

    /// Whether each row is treated by itself, so that one copy can do the work of several and keep the order.
    fn is_row_wise(&self) -> bool {
        self.is_pure()
    }

    /// What it can do on a cluster's executors.
    fn placement(&self, _context: &Context) -> Placement {
        Placement::RowWise.only_if(self.is_pure())
    }

    /// For [`Placement::ReadsSplits`]: its input, in order.
    fn splits(&self, _context: &Context, _size: SplitSize) -> impl Future<Output = Result<Vec<Split>>> + Send {
        std::future::ready(Ok(Vec::new()))
    }

    /// Whether `lower` runs its inputs. Such transforms are lowered as late as possible, so that mistakes
    /// elsewhere are found before a row moves.
    fn runs_inputs_to_plan(&self) -> bool {
        false
    }

    /// Whether the rows of that input become settings, so that none of them may be left out.
    fn takes_as_metadata(&self, _input: &str) -> bool {
        false
    }

    /// The files that it will replace, as far as the settings alone tell.
    fn planned_files(&self, _context: &Context) -> Result<Vec<String>> {
        Ok(Vec::new())
    }
}

/// A [`Transform`] of any type.
pub trait AnyTransform: Send + Sync {
    fn lower<'a>(&'a self, step: &'a mut Step) -> BoxFuture<'a, Result<Output>>;
    fn inspect<'a>(&'a self, context: &'a Context) -> BoxFuture<'a, Vec<Error>>;
    fn is_row_wise(&self) -> bool;
    fn placement(&self, context: &Context) -> Placement;
    fn splits<'a>(&'a self, context: &'a Context, size: SplitSize) -> BoxFuture<'a, Result<Vec<Split>>>;
    fn runs_inputs_to_plan(&self) -> bool;
    fn takes_as_metadata(&self, input: &str) -> bool;
    fn planned_files(&self, context: &Context) -> Result<Vec<String>>;
}

impl<T: Transform> AnyTransform for T {
    fn lower<'a>(&'a self, step: &'a mut Step) -> BoxFuture<'a, Result<Output>> {
        Box::pin(Transform::lower(self, step))
    }

    fn inspect<'a>(&'a self, context: &'a Context) -> BoxFuture<'a, Vec<Error>> {
        Box::pin(Transform::inspect(self, context))
    }

    fn is_row_wise(&self) -> bool {
        Transform::is_row_wise(self)
    }

    fn placement(&self, context: &Context) -> Placement {
        Transform::placement(self, context)
    }

    fn splits<'a>(&'a self, context: &'a Context, size: SplitSize) -> BoxFuture<'a, Result<Vec<Split>>> {
        Box::pin(Transform::splits(self, context, size))
    }

    fn runs_inputs_to_plan(&self) -> bool {
        Transform::runs_inputs_to_plan(self)
    }

    fn takes_as_metadata(&self, input: &str) -> bool {
        Transform::takes_as_metadata(self, input)
    }

    fn planned_files(&self, context: &Context) -> Result<Vec<String>> {
        Transform::planned_files(self, context)
    }
}

type Reader = fn(&Element, &Consulted) -> Result<Box<dyn AnyTransform>>;

/// A type of transform: its line in the registry and its entry in the manual.
#[derive(Clone, Copy)]
pub struct Descriptor {
    /// The `<type>` in a file, then its aliases.
    pub ids: &'static [&'static str],
    pub name: &'static str,
    /// Markdown: one sentence on what it does, then what a user must know.
    pub manual: &'static str,
    /// Deliberate departures from Hop, a sentence or two each.
    pub differences: &'static [&'static str],
    /// Catalogue paths of the settings that cannot change a result. Any other setting that the transform's struct
    /// has no field for is refused when it is set.
    pub no_effect: &'static [&'static str],
    /// What an error hop gets as the code of a value that could not be computed.
    pub error_code: &'static str,
    read: Reader,
    reads_own_settings: bool,
}

impl Descriptor {
    pub const fn new<T: Transform + DeserializeOwned + 'static>(
        ids: &'static [&'static str],
        name: &'static str,
        manual: &'static str,
    ) -> Self {
        let read: Reader = |element, consulted| Ok(Box::new(element.read_noting::<T>(consulted)?));
        Self { ids, name, manual, differences: &[], no_effect: &[], error_code: "", read, reads_own_settings: false }
    }

    pub const fn differences(self, differences: &'static [&'static str]) -> Self {
        Self { differences, ..self }
    }

    pub const fn no_effect(self, no_effect: &'static [&'static str]) -> Self {
        Self { no_effect, ..self }
    }

    pub const fn error_code(self, error_code: &'static str) -> Self {
        Self { error_code, ..self }
    }

    /// For a transform that looks at its XML itself, so that no setting can be known to be ignored.
    pub const fn reading_own_settings(self) -> Self {
        Self { reads_own_settings: true, ..self }
    }

    /// Deserializes a transform of this type, in whichever release's layout it was saved.
    pub fn read(&self, element: &Element) -> Result<Box<dyn AnyTransform>> {
        let catalogue = Catalogue::transform(self.ids[0]);
        let mut element = element.clone();
        modernize(&mut element, catalogue);
        let consulted = Consulted::default();
        let transform = (self.read)(&element, &consulted)?;
        for setting in catalogue
            .settings
            .iter()
            .filter(|setting| setting.saved && !self.reads_own_settings && !self.no_effect.contains(&setting.path))
        {
            let elements = match setting.list() {
                Some((entry, leaf)) => {
                    element.find_all(entry).into_iter().filter_map(|entry| entry.find(leaf)).collect()
                }
                None => Vec::from_iter(element.find(setting.path)),
            };
            if let Some(ignored) =
                elements.into_iter().find(|found| !consulted.contains(found) && is_set(setting, found))
            {
                return Err(
                    ignored.point_at(Error::unsupported(format!("the option <{}> of {}", setting.path, self.name)))
                );
            }
        }
        Ok(transform)
    }
}

fn is_set(setting: &Setting, element: &Element) -> bool {
    match setting.kind {
        Kind::Boolean => dryhop_document::is_yes(element.text()),
        _ => !element.text().is_empty() && element.text() != setting.initial,
    }
}

/// The transforms that can run.
#[derive(Clone, Default)]
pub struct Registry(Vec<Descriptor>);

impl Registry {
    /// A later descriptor wins over an earlier one of the same id.
    pub fn add(&mut self, descriptors: &[Descriptor]) {
        self.0.extend_from_slice(descriptors);
    }

    pub fn get(&self, type_id: &str) -> Option<&Descriptor> {
        self.0.iter().rfind(|descriptor| descriptor.ids.iter().any(|id| id.eq_ignore_ascii_case(type_id)))
    }

    pub fn iter(&self) -> impl Iterator<Item = &Descriptor> {
        self.0.iter()
    }
}
