//! Arguments that several commands share.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use clap::Args;

use super::{memory, output};
use crate::decide::game::encode::Reductions;
use crate::{Domain, Engine, Options, Plan, Reaction, ReadOptions, Result, UppaalFamily};

#[derive(Args, Clone, Debug)]
pub(super) struct ReadArgs {
    /// Insert the idle tokens that PLATINUm's export leaves unmarked
    #[arg(long)]
    pub gaps: bool,
    /// Treat a planned timeline as external; may be repeated
    #[arg(long, value_name = "TIMELINE")]
    pub external: Vec<String>,
    /// The plan's domain (ours or DDL); what it declares external or uncontrollable is made so, with the durations that it allows
    #[arg(long, value_name = "FILE")]
    domain: Option<PathBuf>,
    #[arg(skip)]
    loaded: OnceLock<Result<Option<Domain>>>,
}

impl ReadArgs {
    /// The budget is for the whole of an input, so the time that reading takes comes off `limits`.
    pub fn read(&self, path: &Path, limits: &mut Options) -> Result<Plan> {
        let began = Instant::now();
        let domain = self.domain_within(limits)?;
        let options = ReadOptions {
            gaps: self.gaps,
            external: self.external.clone(),
            domain,
            ..within(limits)
        };
        let plan = Plan::read(path, &options)?;
        plan.warnings().iter().for_each(output::remark);
        limits.spent += began.elapsed();
        Ok(plan)
    }

    /// Read once, however many plans there are.
    pub fn domain_within(&self, limits: &Options) -> Result<Option<Domain>> {
        let read = |path: &PathBuf| {
            let domain = Domain::read_with(path, &within(limits))?;
            domain.warnings().iter().for_each(output::remark);
            Ok(domain)
        };
        let read = || self.domain.as_ref().map(read).transpose();
        self.loaded.get_or_init(read).clone()
    }

    /// The files that `read` opens, which no output may replace.
    pub fn inputs<'a>(&'a self, plan: &'a Path) -> Vec<&'a Path> {
        [plan].into_iter().chain(self.domain.as_deref()).collect()
    }
}

fn within(limits: &Options) -> ReadOptions {
    ReadOptions {
        timeout: limits.timeout,
        memory_mib: limits.memory_mib,
        watch: limits.watch.clone(),
        ..ReadOptions::default()
    }
}

#[derive(Args, Clone, Debug)]
pub(super) struct BudgetArgs {
    /// Give up on an input after this long, with exit code 3
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// Give up when the process holds this much memory, with exit code 3 [default: three quarters of the machine's]
    #[arg(long, value_name = "MIB")]
    pub memory: Option<u64>,
}

impl BudgetArgs {
    pub fn options(&self) -> Options {
        Options {
            timeout: self.timeout,
            memory_mib: self.memory.or_else(|| *memory::DEFAULT_MIB),
            watch: output::progress(),
            ..Options::default()
        }
    }
}

#[derive(Args, Clone, Debug)]
pub(super) struct EngineArgs {
    /// How to decide dynamic controllability
    #[arg(long, value_enum, default_value_t)]
    pub engine: Engine,
    /// What a decision may use: `strict` (earlier events), `instant` (simultaneous ones too), or events this long ago
    #[arg(long, value_name = "strict|instant|DURATION", default_value_t)]
    pub reaction: Reaction,
    /// The external checker [default: $FLEXTGA_UPPAAL, else verifytga or verifyta on PATH]
    #[arg(long, value_name = "PATH")]
    pub uppaal: Option<PathBuf>,
    /// How to call the external checker [default: as its name suggests]
    #[arg(long, value_enum, value_name = "FAMILY")]
    pub uppaal_family: Option<UppaalFamily>,
    /// Save the external checker's model, query, command and output in this folder
    #[arg(long, value_name = "DIR")]
    pub keep: Option<PathBuf>,
    #[command(flatten)]
    pub reductions: ReductionArgs,
    #[command(flatten)]
    pub budget: BudgetArgs,
}

impl EngineArgs {
    pub fn options(&self) -> Options {
        Options {
            engine: self.engine,
            reaction: self.reaction,
            uppaal: self.uppaal.clone(),
            uppaal_family: self.uppaal_family,
            keep: self.keep.clone(),
            reductions: self.reductions.chosen(),
            ..self.budget.options()
        }
    }
}

#[derive(Args, Clone, Debug)]
pub(super) struct ReductionArgs {
    /// Build the game with every token and bound as written, and no clock reused
    #[arg(long)]
    no_reductions: bool,
}

impl ReductionArgs {
    pub fn chosen(&self) -> Reductions {
        if self.no_reductions {
            Reductions::NONE
        } else {
            Reductions::default()
        }
    }
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or_else(|| "expected a number of seconds".to_owned())
}
