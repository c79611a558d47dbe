//! Checks a controller or a certificate against a plan.
//!
//! Only the verifier accepts, and only a run that fails refutes. All that lies between is search.

mod certificate;
mod examination;
mod file;
#[cfg(test)]
mod tests;

pub use certificate::{Certificate, certify};

use std::path::Path;

use flextga_base::files;

use super::Controller;
use crate::decide::Options;
use crate::error::Result;
use crate::plan::{Plan, Reaction};
use crate::time::Time;

/// Whether a controller or a certificate proves what it claims of a plan.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verification {
    /// Whether the claim is proved.
    pub verified: bool,
    /// The claim: that the plan is dynamically controllable, or that it is not. A controller claims
    /// the first, and that it is itself the way.
    pub controllable: bool,
    /// The reaction under which that is claimed.
    pub reaction: Reaction,
    /// Whether a certificate was checked, rather than a controller.
    pub is_certificate: bool,
    /// Why the claim is not proved.
    pub causes: Vec<String>,
    /// For a controller that loses, a situation in which it does: the duration of each
    /// uncontrollable token, as [`simulate`](crate::simulate()) takes it.
    pub situation: Option<Vec<(String, Time)>>,
}

impl Verification {
    /// Unless the claim as it stands implies the same claim under `reaction`, it is not proved.
    pub fn under(mut self, reaction: Reaction) -> Verification {
        let slowness = |reaction| match reaction {
            Reaction::Delay(delay) if delay > Time::ZERO => (2, delay),
            Reaction::Strict => (1, Time::ZERO),
            _ => (0, Time::ZERO),
        };
        let (own, asked) = (slowness(self.reaction), slowness(reaction));
        if self.verified && own != asked && (own < asked) == self.controllable {
            self.verified = false;
            self.causes = vec![format!(
                "it is for the reaction `{}`, and says nothing of `{reaction}`",
                self.reaction
            )];
        }
        self
    }
}

/// Checks the text of a saved controller or of a certificate, whichever it is. `name` stands for it
/// in messages. Of `options`, only the limits count.
///
/// A text that is neither is an error of kind [`Input`](crate::ErrorKind::Input).
///
/// ```
/// use flextga::{Options, Plan, ReadOptions, certify, verify};
///
/// let (options, reading) = (Options::default(), ReadOptions::default());
/// let kiln = Plan::read("examples/plans/kiln.plan", &reading)?;
/// let rover = Plan::read("examples/plans/rover.plan", &reading)?;
/// let text = certify(&rover, &options)?.to_json()?;
///
/// let verification = verify(&rover, "rover.cert", &text, &options)?;
/// assert!(verification.verified && verification.controllable);
/// assert!(!verify(&kiln, "rover.cert", &text, &options)?.verified);
/// # Ok::<(), flextga::Error>(())
/// ```
pub fn verify(plan: &Plan, name: &str, text: &str, options: &Options) -> Result<Verification> {
    let budget = options.budget();
    let text = files::normalise(text);
    if file::is_controller(&text) {
        Controller::parse_within(name, &text, &budget)?.verify_within(plan, &budget)
    } else {
        Certificate::parse_within(name, &text, &budget)?.verify_within(plan, &budget)
    }
}

/// [`verify()`] on a file; `-` is standard input.
pub fn verify_file(plan: &Plan, path: impl AsRef<Path>, options: &Options) -> Result<Verification> {
    let path = path.as_ref();
    let text = files::read_text(path)?;
    verify(plan, &files::display_name(path), &text, options)
}
