use super::prelude::*;
use crate::UnitTest;

#[derive(Deserialize)]
pub struct RunTests {
    #[serde(rename = "test_names/test_name")]
    tests: Vec<TestName>,
}

#[derive(Deserialize)]
struct TestName {
    name: String,
}

impl Action for RunTests {
    async fn run(&self, step: &Step, result: &mut RunResult) -> Result<bool> {
        let mut passed = true;
        for TestName { name } in &self.tests {
            let test = UnitTest::load(&step.run.session, name)?;
            let report = test.run_in_workflow(step, result).await?;
            report
                .failures
                .iter()
                .for_each(|failure| step.write(Level::Error, &format!("Unit test '{name}' failed: {failure}")));
            if report.failures.is_empty() {
                step.write(Level::Basic, &format!("Unit test '{name}' passed successfully"));
            }
            passed &= report.failures.is_empty();
        }
        result.errors = u64::from(!passed);
        Ok(passed)
    }
}
