use dryhop_values::{Faults, Field, Value, ValueType};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::cell::Cell;
use crate::evaluate::{Sheet, evaluate};
use crate::*;

/// The result in POI's notation, over the fields that `tools/RecordAnswers.java` sets.
fn answer(formula: &str) -> String {
    let Ok(formula) = Formula::parse(formula) else { return "!".into() };
    let cell = |name: &String| match name.as_str() {
        "n" => Cell::Number(2.5),
        "big" => Cell::Number(1234567.123456789),
        "day" => Cell::Number(45322.6),
        "t" => Cell::Text("Hello world".into()),
        "a" => Cell::Number(1.0),
        "b" => Cell::Number(4.0),
        "c" => Cell::Number(9.0),
        "yes" => Cell::Boolean(true),
        _ => Cell::Blank,
    };
    let fields: Vec<_> = formula.fields().iter().map(|name| vec![cell(name); 2]).collect();
    match evaluate(&formula.root, Sheet { fields: &fields, mentions: &formula.mentions }, 2).last().unwrap().single() {
        Cell::Text(text) => format!("\"{text}\""),
        Cell::Error(error) => error.text().into(),
        Cell::Boolean(flag) => flag.to_string().to_uppercase(),
        number => number.number().unwrap().to_string(),
    }
}

#[test]
fn gives_the_recorded_answers_of_poi() {
    let mut wrong = Vec::new();
    for (formula, expected) in include_str!("../tests/poi.tsv").lines().map(|line| line.split_once('\t').unwrap()) {
        let ours = answer(formula);
        // Operators must agree to the bit; the last digit of a function depends on the maths library.
        let tolerance = match formula {
            _ if formula.starts_with("RATE") => 1e-6,
            _ if formula.ends_with(')') => 1e-11,
            _ => 0.0,
        };
        let agree = match (ours.parse::<f64>(), expected.parse::<f64>()) {
            (Ok(ours), Ok(expected)) => (ours - expected).abs() <= expected.abs() * tolerance,
            _ => ours == expected,
        };
        if !agree {
            wrong.push(format!("{formula}: {expected}, ours {ours}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn computes_functions_that_hop_lists_and_poi_lacks() {
    assert_eq!(answer(r#"XOR(1,1)&N("a")&UNICHAR(8364)&UNICODE("€")&STRINGCOUNT([t],"l")"#), "\"FALSE0€83643\"");
    assert_eq!(answer("MONTHEND(45323)-PREVWEEKDAY(45322,2)"), "31");
    assert_eq!(answer(r#"AVERAGEIFS([n],[t],"*WORLD")+SUMIFS([n],[n],">3")"#), "2.5");
}

#[test]
fn answers_as_a_spreadsheet_does_where_poi_fails() {
    assert_eq!(answer(r#""2024-01-31"+1"#), "45323");
    assert_eq!(answer(r#"ROMAN(1999)&" "&TEXT(1234567,"0.0,,")&" "&WEEKNUM(DATE(2021,1,2),21)"#), "\"MCMXCIX 1.2 53\"");
}

#[test]
fn an_array_where_one_value_is_due_is_computed_cell_by_cell() {
    for (formula, expected) in [
        ("OR([b]={4,1})", "TRUE"),
        ("SUM({1,2,3}+{1;2})", "21"),
        ("SUMPRODUCT(([a]:[b]>1)*{3,5})", "5"),
        (r#"SUMPRODUCT(--ISNUMBER(SEARCH({"x","world","o"},[t])))"#, "2"),
        ("SUM(IF({1,0},{5,6},7))&SUM(IF([yes],3,{1,2}))", "\"123\""),
        ("XLOOKUP(4,{4;4},{1;2},0,0,-1)", "2"),
        (r#"WORKDAY.INTL(45322,5,"0000011")&ROUND(NORMSDIST(-2),4)"#, "\"453290.0228\""),
        ("MINVERSE({1,2;2,4})", "#NUM!"),
    ] {
        assert_eq!(answer(formula), expected, "{formula}");
    }
}

#[test]
fn results_of_mixed_kinds_reach_the_target_type() {
    let input = Field::new("n", ValueType::Integer);
    let formula = Formula::parse(r#"CHOOSE([n], 1.5, "7", TRUE, 1/0)"#).unwrap();
    let bound = formula.bind(&[&input], &Field::new("out", ValueType::Integer), true).unwrap();
    let column = Value::array(
        input.kind,
        &[1, 2, 3, 4].map(Value::Integer).into_iter().chain([Value::Null]).collect::<Vec<_>>(),
    );
    let (result, errors) = bound.evaluate(&[column], 5, &mut Faults::default());
    let values: Vec<_> = (0..5).map(|row| Value::at(&result, ValueType::Integer, row)).collect();
    assert_eq!(values, [Value::Integer(2), Value::Integer(7), Value::Integer(1), Value::Null, Value::Null]);
    assert_eq!(errors, ErrorValues { count: 1, first: "#DIV/0!" });
}

#[test]
fn malformed_formulas_say_where() {
    let error = |text: &str| Formula::parse(text).unwrap_err().0;
    assert_eq!(error("IF(1;2)"), "the formula 'IF(1;2)' needs ',' or ')' at ';2)'");
    assert!(error("WEBSERVICE(1)").contains("calls WEBSERVICE"));
    assert!(error("[a]+Q1").contains("names the cell Q1, which holds no field"));
    assert!(error(&"{".repeat(100_000)).ends_with("other than plain values"));
    assert!(error(&"(".repeat(100_000)).ends_with("nests more than 100 levels deep"));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 10_000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn every_function_answers_any_arguments(
        name in proptest::sample::select(function_names()),
        arguments in proptest::collection::vec(r#"-?[0-9]|-?1E(9|300|-300)|\[(t|day|blank)\]|\{[0-2](,[0-2]|;"a"){0,2}\}|\[a\]:\[t\]|"[é0#.;,:/Eyi-]{0,5}""#, 0..5),
    ) {
        let answer = answer(&format!("{name}({})", arguments.join(",")));
        prop_assert!(!answer.is_empty() && answer != "NaN" && answer != "inf");
    }
}
