//! What a table-valued function tells SQLite's planner.
//!
//! SQLite turns the arguments of a call into equalities on hidden columns, and asks for a plan many times: with the
//! equalities that each order of the tables would make usable, and for each branch of an `OR`. It may never run a plan
//! that it asks for, so no plan may fail here for lacking an argument.

use std::ffi::c_int;

use rusqlite::Result;
use rusqlite::vtab::{IndexConstraintOp, IndexInfo};

use super::table::Definition;
use super::values::refusal;

const COST_OF_A_CALL: f64 = 1000.0;
/// More than any number of calls.
const COST_OF_A_MISSING_ARGUMENT: f64 = 1e50;
/// More than the branches that an `OR` can have.
const COST_FACTOR_PER_POSITION: f64 = 1e6;
/// SQLite tests a constraint again on every row, whatever the plan says, unless it is among the first so many.
const CONSTRAINTS_THAT_MAY_BE_OMITTED: usize = 16;

/// Which arguments a plan passes to the cursor, in their order. SQLite carries it as the plan's number.
#[derive(Clone, Copy, Default)]
pub struct Plan {
    /// One bit for each argument.
    given: u8,
    /// Those of them that SQLite will compare with their columns.
    retested: u8,
}

impl Plan {
    pub fn from_number(number: c_int) -> Self {
        let [given, retested] = (number as u16).to_le_bytes();
        Self { given, retested }
    }

    fn number(self) -> c_int {
        u16::from_le_bytes([self.given, self.retested]).into()
    }

    pub fn gives(self, argument: usize) -> bool {
        self.given >> argument & 1 == 1
    }

    pub fn retests(self, argument: usize) -> bool {
        self.retested >> argument & 1 == 1
    }
}

/// The positions of the usable constraints that give a column its value, and whether there are unusable ones.
fn equalities(offer: &IndexInfo, column: usize) -> (Vec<usize>, bool) {
    use IndexConstraintOp::{SQLITE_INDEX_CONSTRAINT_EQ, SQLITE_INDEX_CONSTRAINT_IS};
    let mut usable = Vec::new();
    let mut has_unusable = false;
    for (position, constraint) in offer.constraints().enumerate() {
        // `IN` is offered as an equality, and SQLite makes one call for each of its values.
        let is_equality = matches!(constraint.operator(), SQLITE_INDEX_CONSTRAINT_EQ | SQLITE_INDEX_CONSTRAINT_IS);
        if is_equality && usize::try_from(constraint.column()) == Ok(column) {
            if constraint.is_usable() {
                usable.push(position);
            } else {
                has_unusable = true;
            }
        }
    }
    (usable, has_unusable)
}

/// Fills in the plan for one offer of constraints. False if the tables must be read in another order.
pub fn choose(definition: &Definition, offer: &mut IndexInfo) -> Result<bool> {
    let Definition { name, columns, arguments, required, sorted_by, .. } = *definition;
    // An argument too many lands on the hidden column that follows the last.
    let (surplus, has_unusable_surplus) = equalities(offer, columns.len() + arguments.len());
    if !surplus.is_empty() || has_unusable_surplus {
        return Err(refusal(format_args!("too many arguments; write {name}({}) at most", arguments.join(", "))));
    }

    let mut plan = Plan::default();
    let mut cost = COST_OF_A_CALL;
    for argument in 0..arguments.len() {
        let (usable, has_unusable) = equalities(offer, columns.len() + argument);
        // The arguments of a call come after the terms of its WHERE clause. SQLite tests the others on each row.
        let Some(&position) = usable.last() else {
            if has_unusable {
                // The value comes from a table that this plan would read later.
                return Ok(false);
            }
            continue;
        };
        plan.given |= 1 << argument;
        plan.retested |= u8::from(position >= CONSTRAINTS_THAT_MAY_BE_OMITTED) << argument;
        let mut usage = offer.constraint_usage(position);
        // The cursor gets the given arguments without gaps, and SQLite numbers them from 1.
        usage.set_argv_index(plan.given.count_ones() as c_int);
        usage.set_omit(true);
        // Prefer the plan that has no choice: a value that is only compared with the argument may be no valid one.
        cost *= usable.len() as f64;
    }

    // Older versions ask about a branch of an OR without the terms around it, which hold the first arguments, and add
    // those when they run it. So a plan that lacks only early arguments is the better hope.
    if let Some(last_missing) = (0..required).rfind(|&argument| !plan.gives(argument)) {
        cost = COST_OF_A_MISSING_ARGUMENT * COST_FACTOR_PER_POSITION.powi(last_missing as i32);
    }
    // Without this, ORDER BY would read all rows before LIMIT saw one. LIMIT itself is left to SQLite, which stops
    // asking for rows: as a k it would be wrong wherever another term rejects some.
    let is_sorted = offer.order_bys().all(|term| {
        !term.is_order_by_desc() && usize::try_from(term.column()).is_ok_and(|column| Some(column) == sorted_by)
    });
    offer.set_order_by_consumed(is_sorted);
    offer.set_idx_num(plan.number());
    offer.set_estimated_cost(cost);
    Ok(true)
}
