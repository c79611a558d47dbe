//! Timed games: zones, networks of automata, UPPAAL's languages, two solvers, and a bridge to
//! UPPAAL itself. Nothing here knows of plans.
//!
//! ```
//! use flextga_base::budget::Budget;
//! use flextga_games::language::{ModelFile, Request};
//!
//! let budget = Budget::unlimited();
//! let mut model = ModelFile::parse(
//!     "clock t;
//!      process Loaf() {
//!          state baking { t <= 30 }, done;
//!          init baking;
//!          trans baking -u-> done { guard t >= 20; };
//!      }
//!      system Loaf;",
//!     &budget,
//! )?;
//! let query = model.queries("control: A<> Loaf.done && t <= 30", &budget)?.remove(0);
//! let Request::Decide { property, .. } = query.request? else {
//!     panic!("this query asks for a verdict");
//! };
//! assert!(model.answer(&property, false, &budget)?.satisfied);
//! # Ok::<(), flextga_base::error::Error>(())
//! ```
//!
//! | Module | Job |
//! |---|---|
//! | [`zones`] | Sets of clock valuations |
//! | [`language`] | Reads UPPAAL's models and queries, and compiles them |
//! | `network`, `search` | The semantics of the full language, and its solver |
//! | [`model`], [`solver`] | The flat models that plans give, and their solver |
//! | [`transcript`], [`uppaal`] | What UPPAAL prints, and calling it |

mod answer;
pub mod language;
pub mod model;
mod network;
mod search;
pub mod solver;
mod stack;
pub mod transcript;
pub mod uppaal;
pub mod zones;

pub use answer::Answer;
pub use search::Property;
