//! All the routines that a model needs, compiled.

use super::executable::{Entry, Executable};
use crate::compile::words::job::Job;
use crate::compile::words::routine::{Memory, Routine, admit_size};
use crate::compile::words::{actions, settling};
use crate::interpret::Plan;
use crate::interpret::orders::Questions;
use crate::model::Model;
use crate::model::ir::TableId;

pub struct MachineCode<'m> {
    pub model: &'m Model,
    pub plan: &'m Plan,
    pub memory: Memory,
    pub expanders: Vec<Entry>,
    /// Only a labelled plan has it.
    pub judge: Option<Entry>,
    /// Without and with abstractions.
    pub reducers: [Entry; 2],
    /// Each settling routine, with the word of memory that holds its address.
    pub settlers: Vec<(usize, Entry)>,
    /// For each table whose orders are compared, the routines for its conditions and its effects.
    pub probes: Vec<Option<[Entry; 2]>>,
    _executable: Executable,
}

impl<'m> MachineCode<'m> {
    /// `Err` says why the model cannot be compiled here.
    pub fn new(job: &Job<'m>) -> Result<Self, String> {
        let Job { model, plan, .. } = *job;
        let (mut routines, settled) = actions::expanders(job)?;
        let expanders = routines.len();
        let mut add = |routine: Result<Routine, String>| {
            routines.push(routine?);
            admit_size(&routines).map(|()| routines.len() - 1)
        };
        let (exact, all) = (plan.reductions(model, false), plan.reductions(model, true));
        let reducer = add(actions::reducer(job, &exact))?;
        let widener = if all == exact { reducer } else { add(actions::reducer(job, &all))? };
        let judge = plan.labelled.then(|| add(actions::judge(job))).transpose()?;
        let memory = Memory::new(model, plan);
        let mut settlers = Vec::new();
        for (number, settler) in settled.iter().enumerate() {
            settlers.push((memory.settlers + number, add(settling::settler(job, settler))?));
        }
        let mut probes = vec![None; model.tables.len()];
        for table in (0..model.tables.len()).map(TableId).filter(|table| Questions::new(&plan.watch, *table).is_some())
        {
            probes[table.0] =
                Some([add(settling::enabled_probe(job, table))?, add(settling::effect_probe(job, table))?]);
        }

        let executable = Executable::new(routines, job)?;
        let entry = |index: usize| executable.entries[index];
        Ok(Self {
            model,
            plan,
            memory,
            expanders: executable.entries[..expanders].to_vec(),
            judge: judge.map(entry),
            reducers: [reducer, widener].map(entry),
            settlers: settlers.into_iter().map(|(slot, index)| (slot, entry(index))).collect(),
            probes: probes.into_iter().map(|pair| pair.map(|pair| pair.map(entry))).collect(),
            _executable: executable,
        })
    }
}
