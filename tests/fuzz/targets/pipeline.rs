#![no_main]

use dryhop_document::{Document, Pipeline, Variables};
use dryhop_inject::{Catalogue, kettle, modernize};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Ok(mut pipeline) = Pipeline::parse("/fuzz.hpl", data) else { return };
    if pipeline.kettle.is_none() {
        assert_eq!(Document::parse(pipeline.document.to_xml().as_bytes()).unwrap().root, pipeline.document.root);
    }
    let _ = (pipeline.hops(), pipeline.parameters(), pipeline.error_handling());
    let mut variables = Variables::default();
    pipeline.set_internal_variables(&mut variables);
    pipeline.document.root.visit_mut(&mut |element| drop(variables.resolve(element.text())));
    for transform in pipeline.document.root.children_mut("transform") {
        modernize(transform, Catalogue::transform(transform.value("type")));
    }
    if let Some(original) = &pipeline.kettle {
        kettle::to_kettle(&pipeline, original).to_xml();
    }
});
