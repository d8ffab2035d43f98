//! The symbolic value of an expression, for one cell or for up to 64 cells at once.

use super::graph::{Node, ZERO};

/// A value as the nodes that compute it. One that is the same in all lanes is called *uniform*.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Val {
    /// A scalar that is the same in all lanes.
    Int(Node),
    /// A set that is the same in all lanes, in words of 64 members.
    Set(Vec<Node>),
    /// A truth for each lane.
    Mask(Node),
    /// Lane `i` has the value `first + i`.
    Counting(i64),
    /// Lane `i` has `lowest` plus the number made of bit `i` of each plane.
    Planes { planes: Vec<Node>, lowest: i64 },
    /// Classes of lanes, each with an `Int` or a `Set`.
    Classes(Vec<(u64, Val)>),
}

pub const FALSE: Val = Val::Int(ZERO);

/// An expression's value, and the truth that evaluating it faults. After a fault the value is in range, but
/// meaningless.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub value: Val,
    pub fault: Val,
}

impl From<Val> for Outcome {
    fn from(value: Val) -> Self {
        Self { value, fault: FALSE }
    }
}

impl Val {
    pub fn is_uniform(&self) -> bool {
        matches!(self, Self::Int(_) | Self::Set(_))
    }

    /// The words of a uniform value.
    pub fn words(&self) -> &[Node] {
        match self {
            Self::Int(node) => std::slice::from_ref(node),
            Self::Set(words) => words,
            _ => unreachable!("a value that differs between lanes, where lanes were split"),
        }
    }

    pub fn node(&self) -> Node {
        self.words()[0]
    }
}
