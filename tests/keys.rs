//! Replays what Apache Hop saved for each injection key, from `hop/keys.jsonl`. `hop/keys.py` has the format.

use std::collections::{BTreeMap, BTreeSet};

use base64::Engine;
use dryhop_document::{Document, Element};
use dryhop_testkit::*;

use crate::scratch;

/// A key, its values, the target's settings, the list or setting to look at, and the texts saved by path.
type Trial = (String, Vec<String>, String, String, BTreeMap<String, Vec<String>>);

/// Injects each trial into a transform of its own.
fn saved(kind: &str, trials: &[Trial]) -> Document {
    let distinct = Vec::from_iter(trials.iter().map(|trial| &trial.1).collect::<BTreeSet<_>>());
    let source = |(at, values): (usize, &&Vec<String>)| {
        grid(&format!("grid{at}"), "value", &Vec::from_iter(values.iter().map(String::as_str)))
    };
    let mapping = |(at, (key, values, ..)): (usize, &Trial)| {
        format!("target{at}.{key} <- grid{}.value", distinct.binary_search(&values).unwrap())
    };
    let mappings: Vec<_> = trials.iter().enumerate().map(mapping).collect();
    let settings = [("target_file", "saved.hpl"), ("no_execution", "Y")];
    let inject = meta_inject("inject", "template.hpl", &Vec::from_iter(mappings.iter().map(String::as_str)), &settings);
    let steps: Vec<_> = distinct.iter().enumerate().map(source).chain([inject]).collect();
    let hops: Vec<_> = (0..distinct.len()).map(|at| format!("grid{at} > inject")).collect();
    let targets: Vec<_> =
        trials.iter().enumerate().map(|(at, trial)| transform(kind, &format!("target{at}"), &trial.2)).collect();
    let scratch = scratch();
    scratch.write("template.hpl", pipeline(&targets, &[]));
    scratch.run(pipeline(&steps, &Vec::from_iter(hops.iter().map(String::as_str))), &[]).succeeds();
    Document::parse(scratch.read("saved.hpl").as_bytes()).unwrap()
}

fn text(element: &Element) -> String {
    let text = element.find("condition/leftvalue").unwrap_or(element).text();
    let decode =
        |encoded| String::from_utf8(base64::engine::general_purpose::STANDARD.decode(encoded).unwrap()).unwrap();
    text.strip_prefix("Base64: ").map_or_else(|| text.to_owned(), decode)
}

/// For each entry of a list, or for a single setting, its text if it is there.
fn read(transform: &Element, path: &str) -> Vec<Option<String>> {
    let Some((entry, leaf)) = path.split_once("[]") else { return vec![transform.find(path).map(text)] };
    let leaf = leaf.trim_start_matches('/').replace("[]", "");
    let within = |entry: &Element| if leaf.is_empty() { Some(text(entry)) } else { entry.find(&leaf).map(text) };
    transform.find_all(entry).into_iter().map(within).collect()
}

#[test]
fn every_key_saves_what_hop_saves() {
    let (mut wrong, mut compared) = (Vec::new(), 0);
    for line in std::fs::read_to_string(repository().join("tests/hop/keys.jsonl")).unwrap().lines() {
        let (kind, trials): (String, Vec<Trial>) = serde_json::from_str(line).unwrap();
        let (saved, mut expected) = (saved(&kind, &trials), BTreeMap::new());
        for ((key, _, _, scope, changed), transform) in trials.iter().zip(saved.root.children("transform")) {
            expected.extend(changed);
            let is_shown = |path: &str| scope.is_empty() || path.split("[]").next() == Some(scope);
            for (path, wanted) in expected.iter().filter(|(path, _)| is_shown(path)) {
                // A setting that is not there is empty or off.
                let agree = |(got, want): (&Option<String>, &String)| {
                    got.as_ref().map_or(want.is_empty() || want == "N", |got| got == want)
                };
                let got = read(transform, path);
                if got.len() != wanted.len() || !got.iter().zip(*wanted).all(agree) {
                    wrong.push(format!("{kind} {key}: {path} is {got:?}, not {wanted:?}"));
                }
                compared += 1;
            }
        }
    }
    assert!(wrong.is_empty() && compared > 5000, "of {compared} settings these differ:\n{}", wrong.join("\n"));
}
