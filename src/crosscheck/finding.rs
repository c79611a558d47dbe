//! Answers that cannot all be right.

use super::Trial;
use crate::decide::Engine;
use crate::explain::Question;

#[derive(Debug)]
pub(crate) struct Finding {
    pub text: String,
    /// The trials that show it again; none if it rests on an expected verdict.
    pub(super) asked: Vec<(Question, Engine)>,
}

/// A trial whose certificate refutes this verdict.
pub(crate) fn refuter(trials: &[Trial], question: Question, holds: bool) -> Option<&Trial> {
    let refutes = |trial: &&Trial| {
        let (proved, said) = (trial.question.strength(), question.strength());
        trial.is_certified()
            && trial.holds() == Some(!holds)
            && (proved == said || (proved < said) == holds)
    };
    (trials.iter().filter(refutes)).min_by_key(|trial| trial.question != question)
}

/// Contradictions come first, then flawed evidence, then differences from what was expected, and
/// last who is wrong, as far as certificates tell.
pub(super) fn findings(trials: &[Trial], expected: &[(Question, bool)]) -> Vec<Finding> {
    let saying = |holds| {
        trials
            .iter()
            .filter(move |trial| trial.holds() == Some(holds))
    };
    let finding = |text, trials: &[&Trial]| Finding {
        text,
        asked: trials
            .iter()
            .map(|trial| (trial.question, trial.engine))
            .collect(),
    };
    let mut found = Vec::new();
    let pairs = || saying(true).flat_map(|yes| saying(false).map(move |no| (yes, no)));
    for (yes, no) in pairs().filter(|(yes, no)| yes.question == no.question) {
        found.push(finding(
            format!(
                "{}: {} says yes, {} says no",
                yes.question, yes.engine, no.engine
            ),
            &[yes, no],
        ));
    }
    // One wrong answer breaks many implications, so they are told only when nothing plainer is.
    if found.is_empty()
        && let Some((yes, no)) =
            pairs().find(|(yes, no)| yes.question.strength() > no.question.strength())
    {
        let (stronger, weaker) = (yes.question, no.question);
        let text = format!(
            "{stronger} implies {weaker}, but {} says yes to the first and {} says no to the second",
            yes.engine, no.engine
        );
        found.push(finding(text, &[yes, no]));
    }
    for trial in trials {
        let text = trial
            .flaw
            .as_ref()
            .map(|flaw| format!("{}, {}: {flaw}", trial.question, trial.engine));
        found.extend(text.map(|text| finding(text, &[trial])));
    }
    for &(question, holds) in expected {
        let (wanted, said) = if holds { ("yes", "no") } else { ("no", "yes") };
        let differing = saying(!holds).filter(|trial| trial.question == question);
        found.extend(differing.map(|trial| {
            finding(
                format!(
                    "{question}: {} says {said}, but {wanted} was expected",
                    trial.engine
                ),
                &[],
            )
        }));
    }
    let answers = trials.iter().filter_map(|trial| {
        let holds = trial.holds()?;
        Some((trial.engine.to_string(), trial.question, holds))
    });
    let expected =
        (expected.iter()).map(|&(it, holds)| ("the expected verdict".to_owned(), it, holds));
    for (who, question, holds) in answers.chain(expected) {
        if let Some(proof) = refuter(trials, question, holds) {
            let truth = if holds { "no" } else { "yes" };
            let text = format!(
                "{question}: {who} is wrong; a verified certificate proves {truth} for {}",
                proof.question
            );
            found.push(finding(text, &[]));
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Property, Reaction, Time};

    fn trial(question: Question, holds: bool) -> Trial {
        Trial {
            question,
            engine: Engine::Native,
            answer: Ok(holds),
            time: Default::default(),
            runs: None,
            proof: None,
            flaw: None,
        }
    }

    #[test]
    fn implications_run_from_strong_to_consistent() {
        let chain = [
            Question::of(Property::Consistent),
            Question::of(Property::Weak),
            Question::dynamic(Reaction::Instant),
            Question::dynamic(Reaction::Strict),
            Question::dynamic(Reaction::Delay(Time::from(2))),
            Question::of(Property::Strong),
        ];
        for (at, &weaker) in chain.iter().enumerate() {
            for &stronger in &chain[at + 1..] {
                assert!(findings(&[trial(weaker, true), trial(stronger, false)], &[]).is_empty());
                let found = findings(&[trial(weaker, false), trial(stronger, true)], &[]);
                assert!(
                    found[0]
                        .text
                        .starts_with(&format!("{stronger} implies {weaker}"))
                );
            }
        }
    }

    #[test]
    fn a_certificate_blames_the_verdicts_that_it_contradicts_and_no_others() {
        let (instant, strict) = (Reaction::Instant, Reaction::Strict);
        let [instant, strict] = [instant, strict].map(Question::dynamic);
        let (weak, strong) = (Question::of(Property::Weak), Question::of(Property::Strong));
        for (holds, refuted) in [
            (true, vec![weak, instant]),
            (false, vec![instant, strict, strong]),
        ] {
            let mut trials = [trial(instant, holds)];
            assert!(refuter(&trials, instant, !holds).is_none());
            trials[0].proof = Some(Ok(()));
            for question in [weak, instant, strict, strong] {
                assert!(refuter(&trials, question, holds).is_none());
                let is_refuted = refuter(&trials, question, !holds).is_some();
                assert_eq!(is_refuted, refuted.contains(&question), "{question}");
            }
        }
    }

    #[test]
    fn a_flawed_controller_is_a_finding_though_the_verdicts_agree() {
        let flawed = Trial {
            flaw: Some("it fails".to_owned()),
            ..trial(Question::dynamic(Reaction::Strict), true)
        };
        assert_eq!(
            findings(&[flawed], &[])[0].text,
            "dynamic (strict), native: it fails"
        );
    }
}
