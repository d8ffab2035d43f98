//! The back end for many states at once: the model as boolean circuits, run by bit slicing.
//!
//! Ordinary code holds one state in a few words, and branches on them. A rule table makes those branches so hard to
//! predict that they take most of the time. Bit slicing turns the data on its side (Biham, "A Fast New DES
//! Implementation in Software", 1997). A *wire* holds the same bit of 512 different states, one in each *lane*:
//!
//! ```text
//!            lane 0   lane 1   lane 2   ...
//! occupied        1        0        1         one wire
//! located         1        1        0         another
//! both            1        0        0         one vector AND
//! ```
//!
//! Whatever can be written as boolean gates is then computed for all lanes with one vector instruction a gate. Lanes
//! cannot branch apart. An `if` computes both sides and chooses in each lane, and a loop runs until its last lane has
//! left it, while the others keep their values. Code is jumped over only if no lane needs it.
//!
//! A circuit is made in these steps:
//!
//! 1. `circuits` has the word operations built: for all guards together, for each action, and for the reductions.
//! 2. `lower` turns them into a `netlist` of gates, with `arithmetic` for the operations on numbers.
//! 3. `schedule` puts the gates that matter in order, as a `program`.
//! 4. `native` makes AVX-512 or AVX2 code of that (`mapping`, `registers`, `encoder`). Elsewhere `portable` runs it.
//!
//! A `slicer` moves states into the lanes and successors out. Building circuits takes longer than a small search, so a
//! search asks for them only once it has grown.

mod arithmetic;
mod circuits;
pub mod encoder;
mod executable;
mod instruction_set;
mod lower;
mod mapping;
mod native;
mod netlist;
mod portable;
pub mod program;
mod registers;
mod schedule;
mod slicer;
mod slots;

pub use self::circuits::Circuits;
pub use self::instruction_set::InstructionSet;
pub use self::slicer::Slicer;
