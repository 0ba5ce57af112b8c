//! The changes that a test makes to its pipeline.

use dryhop_document::{Element, Pipeline, same_name};
use serde::Deserialize;

use super::UnitTest;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Tweak {
    #[serde(rename = "transformName", alias = "transform_name")]
    transform: String,
    tweak: String,
}

impl UnitTest {
    /// A transform with a data set, or one that is bypassed, becomes a Dummy.
    pub(super) fn tweaked(&self, pipeline: &Pipeline) -> Pipeline {
        let mut pipeline = pipeline.clone();
        let tweaked =
            |kind| self.trans_test_tweaks.iter().filter(move |tweak| tweak.tweak == kind).map(|tweak| &tweak.transform);
        let bound = self.input_data_sets.iter().chain(&self.golden_data_sets).map(|binding| &binding.transform_name);
        for name in bound.chain(tweaked("BYPASS_TRANSFORM")) {
            if let Some(transform) = pipeline.transform_mut(name) {
                transform
                    .elements_mut()
                    .retain(|setting| ["name", "distribute", "GUI"].iter().any(|kept| setting.is(kept)));
                transform.push(Element::leaf("type", "Dummy"));
            }
        }
        for name in tweaked("REMOVE_TRANSFORM") {
            let root = &mut pipeline.document.root;
            root.elements_mut().retain(|element| !(element.is("transform") && same_name(element.value("name"), name)));
            let hops = root.ensure("order").elements_mut();
            hops.retain(|hop| !same_name(hop.value("from"), name) && !same_name(hop.value("to"), name));
        }
        pipeline
    }
}
