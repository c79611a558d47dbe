//! Small cases for each finding, and random ones against enumeration.

mod ddl;
mod paper;
mod random;

use crate::{Domain, FindingKind, Plan, ReadOptions, ValidateOptions, Validation, validate};

/// The texts of a plan, a domain and a problem, and how to read them.
#[derive(Clone, Default)]
struct Case {
    plan: String,
    domain: String,
    problem: Option<String>,
    gaps: bool,
    literal: bool,
}

#[track_caller]
fn replace(text: &mut String, old: &str, new: &str) {
    assert!(text.contains(old), "no `{old}` in {text}");
    *text = text.replacen(old, new, 1);
}

impl Case {
    fn new(plan: &str, domain: &str, problem: Option<&str>) -> Case {
        Case {
            plan: plan.to_owned(),
            domain: domain.to_owned(),
            problem: problem.map(str::to_owned),
            ..Case::default()
        }
    }

    #[track_caller]
    fn plan(mut self, old: &str, new: &str) -> Case {
        replace(&mut self.plan, old, new);
        self
    }

    #[track_caller]
    fn domain(mut self, old: &str, new: &str) -> Case {
        replace(&mut self.domain, old, new);
        self
    }

    #[track_caller]
    fn problem(mut self, old: &str, new: &str) -> Case {
        replace(self.problem.as_mut().unwrap(), old, new);
        self
    }

    fn literal(self) -> Case {
        Case {
            literal: true,
            ..self
        }
    }

    fn gaps(self) -> Case {
        Case { gaps: true, ..self }
    }

    fn read(&self) -> (Plan, Domain) {
        let mut domain = Domain::parse("domain", &self.domain).unwrap();
        if let Some(problem) = &self.problem {
            domain = domain.parse_problem("problem", problem).unwrap();
        }
        let options = ReadOptions {
            gaps: self.gaps,
            domain: Some(domain.clone()),
            ..ReadOptions::default()
        };
        (Plan::parse("plan", &self.plan, &options).unwrap(), domain)
    }

    fn validate(&self) -> Validation {
        let (plan, domain) = self.read();
        let options = ValidateOptions {
            literal: self.literal,
            supports: true,
            ..ValidateOptions::default()
        };
        validate(&plan, &domain, &options).unwrap()
    }

    /// Requires exactly these findings, each by its kind and a part of its place and message.
    #[track_caller]
    fn finds(&self, expected: &[(FindingKind, &str)]) -> Validation {
        let validation = self.validate();
        let found = &validation.findings;
        let agrees = |(found, (kind, part)): (&crate::Finding, &(FindingKind, &str))| {
            found.kind == *kind && found.note.to_string().contains(part)
        };
        assert!(
            found.len() == expected.len() && found.iter().zip(expected).all(agrees),
            "{found:#?}"
        );
        validation
    }

    /// Requires no findings, and exactly these points not checked.
    #[track_caller]
    fn passes_but_for(&self, expected: &[&str]) {
        let notes = self.finds(&[]).not_checked;
        let agrees = notes
            .iter()
            .zip(expected)
            .all(|(note, part)| note.to_string().contains(part));
        assert!(notes.len() == expected.len() && agrees, "{notes:#?}");
    }
}
