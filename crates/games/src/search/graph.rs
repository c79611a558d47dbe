//! The symbolic states found so far, and the moves that the search has followed between them.

use std::ops::Range;

use flextga_base::error::Result;

use super::tables::SetId;
use super::{Id, NONE, id};

/// A discrete state with a space.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub state: Id,
    pub shape: Id,
    /// The next node of the same state.
    pub sibling: Id,
    /// `NONE` until it is first expanded.
    first_transition: Id,
    first_incoming: Id,
    pub space: SetId,
    /// In the zone graph, a summary of the space that settles most tests of inclusion.
    pub sketch: u64,
    pub attractor: SetId,
    /// The defender's moves from this position on have not been needed.
    pub open: Id,
    /// How often its space has grown as a hull.
    pub growths: u8,
    /// Its space is new, or has grown since it was expanded.
    pub stale: bool,
    /// Its attractor is all of its space.
    pub settled: bool,
    /// Its space includes that of an expanded node. If it goes first, its arrivals replace those
    /// of that node before they are expanded in vain.
    pub overtakes: bool,
    pub queued: bool,
    pub pending: bool,
}

impl Node {
    pub fn is_expanded(&self) -> bool {
        self.first_transition != NONE
    }
}

#[derive(Clone, Copy)]
struct Transition {
    source: Id,
    /// `NONE` until the move is followed.
    target: Id,
    next_incoming: Id,
}

/// Node 0 holds the initial state.
#[derive(Default)]
pub(super) struct Graph {
    pub nodes: Vec<Node>,
    /// By state, a list of nodes that new arrivals are compared with.
    first_nodes: Vec<Id>,
    transitions: Vec<Transition>,
}

impl Graph {
    pub fn node(&self, node: Id) -> &Node {
        &self.nodes[node as usize]
    }

    pub fn node_mut(&mut self, node: Id) -> &mut Node {
        &mut self.nodes[node as usize]
    }

    pub fn first_node(&mut self, state: Id) -> &mut Id {
        if self.first_nodes.len() <= state as usize {
            self.first_nodes.resize(state as usize + 1, NONE);
        }
        &mut self.first_nodes[state as usize]
    }

    pub fn add(&mut self, state: Id, shape: Id, space: SetId) -> Result<Id> {
        let node = id(self.nodes.len())?;
        let sibling = std::mem::replace(self.first_node(state), node);
        self.nodes.push(Node {
            state,
            shape,
            sibling,
            first_transition: NONE,
            first_incoming: NONE,
            space,
            sketch: 0,
            attractor: SetId::EMPTY,
            open: 0,
            growths: 0,
            stale: true,
            settled: false,
            overtakes: false,
            queued: false,
            pending: false,
        });
        Ok(node)
    }

    /// Makes room for the transitions of a node, unless it has them.
    pub fn prepare(&mut self, node: Id, moves: usize) -> Result<()> {
        if !self.node(node).is_expanded() {
            self.node_mut(node).first_transition = id(self.transitions.len())?;
            let unfollowed = Transition {
                source: node,
                target: NONE,
                next_incoming: NONE,
            };
            self.transitions
                .resize(self.transitions.len() + moves, unfollowed);
        }
        Ok(())
    }

    fn outgoing(&self, node: Id, moves: usize) -> Range<usize> {
        let first = self.node(node).first_transition as usize;
        first..first + moves
    }

    /// Where each of the first moves of an expanded node leads; `None` if it was not followed.
    pub fn targets(&self, node: Id, moves: usize) -> impl Iterator<Item = Option<Id>> {
        let transitions = self.transitions[self.outgoing(node, moves)].iter();
        transitions.map(|it| Some(it.target).filter(|&target| target != NONE))
    }

    pub fn target(&self, node: Id, position: usize) -> Option<Id> {
        let target = self.transitions[self.outgoing(node, position).end].target;
        (target != NONE).then_some(target)
    }

    pub fn link(&mut self, node: Id, position: usize, target: Id) -> Result<()> {
        let index = self.outgoing(node, position).end;
        let next = std::mem::replace(&mut self.node_mut(target).first_incoming, id(index)?);
        let transition = &mut self.transitions[index];
        (transition.target, transition.next_incoming) = (target, next);
        Ok(())
    }

    pub fn sources(&self, node: Id) -> impl Iterator<Item = Id> {
        let at = |position: Id| self.transitions.get(position as usize);
        let first = at(self.node(node).first_incoming);
        std::iter::successors(first, move |it| at(it.next_incoming)).map(|it| it.source)
    }
}
